"""`python -m ccqtrace` is the `ccqtrace` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())

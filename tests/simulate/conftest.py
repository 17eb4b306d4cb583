from types import SimpleNamespace

import pytest
from ccqtrace._cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        given = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert given == status, err
        return SimpleNamespace(out=out, err=err)

    return run

"""Every Python example in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import ccqtrace
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(folder, *arguments):
    shutil.copytree(ROOT / "examples", folder / "examples")
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, tmp_path):
    run(tmp_path, "-c", "\n".join(blocks(page, "python")))


def test_the_readme_shows_what_its_command_prints(tmp_path):
    command = next(block for block in blocks(PAGES[0], "sh") if "ccqtrace trace" in block).split("bin/ccqtrace ")[1]
    printed = run(tmp_path, "-m", "ccqtrace", *shlex.split(command))
    assert printed.split() == blocks(PAGES[0], "text")[0].split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_exported_and_in_the_manual():
    public = {name for name in vars(ccqtrace) if not name.startswith("_")} - {"simulate", "zones"}
    assert public == set(ccqtrace.__all__) - {"__version__"}
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in sorted(public) if name not in manual] == []

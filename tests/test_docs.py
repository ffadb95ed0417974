"""The manual's examples run, each page in an empty folder of its own.

A ``python`` block is executed, and so is each ``mibench`` line of an ``sh`` block. A block whose
first line is a comment that names a file, such as ``# study.yaml``, is saved under that name.
"""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mibench.cli._app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```$", page.read_text("utf-8"))


def runnable(page):
    return any(
        kind == "python" or (kind == "sh" and re.search(r"(?m)^mibench ", code))
        for kind, code in blocks(page)
    )


@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, code in blocks(page):
        if saved := re.match(r"# ([\w./-]+\.(?:yaml|yml|py|csv))\n", code):
            Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(saved[1]).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "sh":
            for line in re.findall(r"(?m)^mibench (.*)", code.replace("\\\n", " ")):
                result = CliRunner().invoke(app, shlex.split(line, comments=True))
                assert result.exit_code == 0, f"mibench {line}\n{result.output}{result.exception!r}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"(?m)^python3 .*pytest.*", (ROOT / "README.md").read_text("utf-8"))[0]
    assert command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()

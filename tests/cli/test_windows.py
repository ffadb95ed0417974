"""What Windows does differently, by simulation."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import mibench
from evaluation.toy import write_study

from mibench import _files
from mibench.cli._console import quoted

TALKS = """
import sys
from sklearn.dummy import DummyClassifier

class Talks(DummyClassifier):
    def fit(self, X, y):
        for stream in (sys.stdout, sys.stderr):
            print("\\u2212 \\u00d7 \\u5de6", file=stream, flush=True)
        return super().fit(X, y)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_files, "_PAUSES", ())
    card = write_study(tmp_path, name="想象", tasks={"左": 0, "右": 1})
    return ("--dataset", card, "--out", "out", "--pipeline", "dummy")


def redirected(encoding, *words):
    """A command's stdout and stderr. It must name the encoding of each file that it opens."""
    settings = {"PYTHONIOENCODING": encoding, "PYTHONWARNDEFAULTENCODING": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "mibench", *map(str, words)],
        capture_output=True,
        env=os.environ | settings,
        encoding=encoding,
    )
    assert done.returncode == 0, done.stderr
    unnamed = [line for line in done.stderr.splitlines() if "EncodingWarning" in line]
    assert not [line for line in unnamed if "site-packages" not in line]
    return done.stdout, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_redirected_output(study, encoding):
    words = ("run", *study, "--pipeline", "csp-lda")
    first, again = redirected(encoding, *words), redirected(encoding, *words)
    assert first[0] == again[0] and "\\u60f3\\u8c61" in first[0]
    compared = redirected(encoding, "compare", "out", "csp-lda", "dummy")[0]
    assert "A - B" in compared and "\\u2212" not in compared
    assert json.loads(redirected(encoding, "inspect", study[1], "--json")[0])["dataset"] == "想象"


@pytest.mark.slow
def test_a_worker_may_print_anything(study):
    Path("mine.py").write_text(TALKS, "utf-8")
    printed = redirected("cp437", "run", *study, "--pipeline", "mine.py:Talks", "--no-probe")
    assert all("- x \\u5de6" in text for text in printed)


def hold(patch, held, reading=False):
    """Keep a file from being replaced or deleted, as a program on Windows does."""

    def guard(method, place):
        plain = getattr(Path, method)

        def guarded(*args, **kwargs):
            if Path(args[place]).resolve() == held.resolve():
                raise PermissionError(13, "Permission denied", str(held))
            return plain(*args, **kwargs)

        patch.setattr(Path, method, guarded)

    guard("replace", 1)
    guard("unlink", 0)
    if reading:
        guard("open", 0)


def contents():
    files = (path for path in Path("out").rglob("*") if "store" not in path.parts)
    return {path: path.read_bytes() for path in files if path.is_file()}


def refused_until_closed(held, *words, reading=False):
    before = contents()
    with pytest.MonkeyPatch.context() as patch:
        hold(patch, held, reading)
        done = mibench(*words)
    assert done.exit_code == 2
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("Error")]
    assert f"{held.name} is open in another program" in error
    assert contents() == before
    done = mibench(*words)
    assert done.exit_code == 0, done.stderr
    return done


@pytest.mark.slow
@pytest.mark.parametrize("reading", [False, True])
@pytest.mark.parametrize(
    "name", ["scores.csv", "predictions.parquet", "manifest.json", "index.html"]
)
def test_a_run_with_an_open_file(study, name, reading):
    mibench("run", *study)
    words = ("run", *study[:-1], "csp-lda", "--append")
    done = refused_until_closed(Path("out", name), *words, reading=reading)
    assert reading or "0 computed" in done.stderr
    assert Path("out", "scores.csv").read_text("utf-8").count("\n") == 1 + 2 * 4


@pytest.mark.slow
def test_other_commands_with_an_open_file(study):
    mibench("run", *study, "--pipeline", "csp-lda")
    refused_until_closed(Path("out", "index.html"), "audit", *study, "--permutations", 0)
    for source in ("out", "out/scores.csv"):
        refused_until_closed(Path("out", "scores.csv"), "compare", source, reading=True)
    mibench("report", "out")
    mibench("run", *study)
    (stale,) = Path("out", "export", "more").glob("*-pairs.csv")
    refused_until_closed(stale, "report", "out")
    assert not stale.exists()
    refused_until_closed(next(Path("out", "export").glob("*.csv")), "report", "out")


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path, monkeypatch):
    with pytest.MonkeyPatch.context() as patch:
        hold(patch, tmp_path / "a")
        monkeypatch.setattr(_files.time, "sleep", lambda seconds: patch.undo())
        _files.write_text(tmp_path / "a", "µ")
    assert (tmp_path / "a").read_text("utf-8") == "µ"


@pytest.mark.slow
def test_a_worker_ends_with_a_parent_that_getppid_knows_nothing_of():
    serve = "import sys, time; from mibench.engine._local_workers import _serve as serve"
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        code = f"{serve}; serve({parent.pid}); time.sleep(1); print(flush=True); time.sleep(60)"
        with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as worker:
            assert worker.stdout.readline()
            parent.kill()
            assert worker.wait(20) == 1


@pytest.mark.parametrize(
    ("word", "written"),
    [(r"C:\data\a.yaml", r"C:\data\a.yaml"), (r"my data\R&D.yaml", r'"my data\R&D.yaml"')],
)
def test_a_printed_command_suits_the_shell(monkeypatch, word, written):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(word) == written


def test_a_drive_is_no_module():
    assert r"write C:\code\mine.py:OBJECT" in mibench("check", r"C:\code\mine.py").stderr

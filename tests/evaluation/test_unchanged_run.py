"""A repeated run may skip all work only if nothing that it depends on has changed."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from evaluation.toy import write_card, write_run, write_study
from recordings import make_raw, save
from recordings import write_card as write_fif_card
from typer.testing import CliRunner

import mibench
from mibench.cli import _run
from mibench.cli._app import app
from mibench.results import _run_inputs, _unchanged_run

PLAN = "datasets: [card.yaml]\npipelines: [dummy]\nfolds: 2\n"


@pytest.fixture
def skips(tmp_path, monkeypatch):
    """Run the command, and tell whether it took the shortcut."""
    (tmp_path / "data").mkdir()
    write_study(tmp_path / "data").unlink()
    (tmp_path / "link").symlink_to("data")
    write_card(tmp_path, root="link")
    (tmp_path / "plan.yaml").write_text(PLAN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mibench.report._page.write_page", lambda path, *_: path.write_text("page"))
    runs, run = [], mibench.api.run
    monkeypatch.setattr(mibench.api, "run", lambda **asked: runs.append(1) or run(**asked))

    def command(*flags):
        time.sleep(0.03)  # files of this very moment are not trusted
        before = len(runs)
        result = CliRunner().invoke(app, ["run", "plan.yaml", "--out", "out", *flags])
        assert result.exit_code in (0, 1, 2) and not isinstance(result.exception, Exception)
        return len(runs) == before

    return command


def alter(path, old=None, new=None):
    """Change bytes, keeping the size and the time of modification."""
    path = Path(path)
    status, content = path.stat(), bytearray(path.read_bytes())
    if old:
        content = content.replace(old, new)
    else:
        content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert path.stat().st_size == status.st_size


def point_elsewhere():
    shutil.copytree("data", "other")
    write_run("other/S1_1_1.npz", 99)
    Path("link").unlink()
    Path("link").symlink_to("other")


def a_cell():
    return next(Path("out/store/cells").glob("*/*"))


CHANGES = {
    "bytes": lambda: alter("data/S2_1_1.npz"),
    "new run": lambda: write_run("data/S1_1_3.npz", 99),
    "new subject": lambda: write_run("data/S3_1_1.npz", 99),
    "deleted run": lambda: Path("data/S1_1_2.npz").unlink(),
    "link": point_elsewhere,
    "mark above the root": lambda: Path("SIMULATED.txt").touch(),
    "card": lambda: alter("card.yaml", b"sfreq: 100", b"sfreq: 200"),
    "plan": lambda: alter("plan.yaml", b"2", b"3"),
    "damaged cell": lambda: alter(a_cell()),
    "deleted cell": lambda: a_cell().unlink(),
    "audit": lambda: Path("out/audit.json").write_text("{}"),
    "damaged receipt": lambda: alter(next(Path("out/store/receipt").glob("*/*"))),
}
for name in ("scores.csv", "predictions.parquet", "manifest.json", "index.html"):
    CHANGES[f"damaged {name}"] = lambda name=name: alter(Path("out", name))
    CHANGES[f"deleted {name}"] = Path("out", name).unlink


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_no_shortcut_after_a_change(skips, change):
    assert [skips(), skips(), skips()] == [False, True, True]
    CHANGES[change]()
    assert not skips()


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--seed=1", "--subjects=1", "--metric=kappa", "--root=data"])
def test_no_shortcut_for_other_flags(skips, flag):
    assert [skips(), skips(), skips(flag), skips(flag), skips()] == [False, True] * 2 + [False]


@pytest.mark.slow
@pytest.mark.parametrize("table", ["sub-1_eeg.csv", "sub-1_events.tsv", "sub-1_channels.tsv"])
def test_no_shortcut_after_a_change_to_a_table_beside_the_recording(skips, tmp_path, table):
    save(make_raw(), tmp_path / "data/sub-1_eeg.fif")
    events = {"events": "{name}.csv"} if table.endswith(".csv") else {}
    write_fif_card(tmp_path, root="data", files="sub-{subject}_eeg.fif", **events)
    text = "onset\ttrial_type\n" + "".join(f"{3 * n}\tT{n % 2 + 1}\n" for n in range(1, 21))
    if "channels" in table:
        text = "name\ttype\nC3\tEEG\nCz\tEEG\nC4\tEEG\nPz\tEEG\n"
    Path("data", table).write_text(text.replace("\t", ",") if events else text)
    assert [skips(), skips()] == [False, True]
    alter(Path("data", table), *((b"z\tEEG", b"z\tEOG") if "channels" in table else (b"9", b"8")))
    assert not skips()


@pytest.mark.slow
def test_no_shortcut_with_a_users_pipeline(skips):
    Path("mine.py").write_text("from sklearn.dummy import DummyClassifier as model")
    assert [skips("--pipeline", "mine.py:model") for _ in range(2)] == [False, False]
    assert set(mibench.load_results("out").scores["status"]) == {"ok"}


@pytest.mark.slow
def test_a_subject_that_comes_while_a_run_waits_is_not_missed(skips, monkeypatch):
    watch = _run_inputs.watch
    with monkeypatch.context() as patch:
        patch.setattr(_run_inputs, "watch", lambda *a: write_run("data/S3_1_1.npz", 9) or watch(*a))
        skips()
    assert not skips()
    assert set(mibench.load_results("out").scores["subject"]) == {"1", "2", "3"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_the_tables_of_a_run_that_came_between_are_not_taken_for_ours(skips, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_run, "show", lambda *_: mibench.api.run(plan="plan.yaml", seed=7, out="out"))
        skips()
    assert not skips()


@pytest.mark.slow
def test_a_file_that_changes_during_the_run_is_noticed(skips, monkeypatch):
    keep = _unchanged_run.keep
    with monkeypatch.context() as patch:
        patch.setattr(
            _unchanged_run, "keep", lambda *a: write_run("data/S1_1_1.npz", 99) or keep(*a)
        )
        skips()
    assert not skips()


@pytest.mark.slow
def test_the_shortcut_prints_the_same_and_loads_nothing_heavy(tmp_path):
    write_study(tmp_path)
    shutil.copy(tmp_path / "S1_1_1.npz", tmp_path / "S2_1_1.npz")  # earns a warning
    script = (
        "import atexit, sys; from mibench.cli import main; "
        "atexit.register(lambda: print(sorted({'numpy', 'pandas'} & set(sys.modules)))); main()"
    )
    flags = ["--dataset=card.yaml", "--pipeline=dummy", "--pipeline=csp-lda"]
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script, "run", *flags],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert second.stdout.endswith("[]\n") and "csp-lda" in first.stdout
    assert second.stdout == first.stdout.replace("['numpy', 'pandas']", "[]")
    assert "Warning: " in first.stderr
    assert second.stderr == first.stderr.replace("8 computed, 0 reused", "0 computed, 8 reused")

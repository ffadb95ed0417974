"""A full disk, a busy folder, a home that takes no writes, and estimators that misbehave."""

import errno
import os
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from evaluation.toy import run, write_run, write_study
from sklearn.base import BaseEstimator, ClassifierMixin
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.results._folder import holding


def assert_same(left, right):
    pd.testing.assert_frame_equal(left.predictions, right.predictions, check_exact=True)


def fill_disk(patch, writes):
    """Let so many files be written, and then only the start of each."""
    write, left = Path.write_bytes, iter(range(writes))

    def write_bytes(path, content):
        if next(left, None) is not None:
            return write(path, content)
        write(path, content[:5])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    patch.setattr(Path, "write_bytes", write_bytes)


# Each subject writes its table of trials and two cells; then come the manifest and the scores.
@pytest.mark.slow
@pytest.mark.parametrize(("writes", "kept"), [(0, 0), (2, 1), (4, 2), (6, 4)])
def test_a_full_disk_keeps_finished_cells(card, tmp_path, monkeypatch, writes, kept):
    flags = ["run", f"--dataset={card}", "--pipeline=csp-lda", f"--out={tmp_path / 'out'}"]
    with monkeypatch.context() as patch:
        fill_disk(patch, writes)
        result = CliRunner().invoke(app, flags)
    assert result.exit_code == 1 and len(result.stderr.splitlines()) == 1
    assert "Free some space" in result.stderr and "resume" in result.stderr
    assert not list(tmp_path.rglob("*.part"))
    resumed = run(card, out=tmp_path / "out")
    assert resumed.manifest["cells"]["reused"] == kept
    assert_same(resumed, run(card))


@pytest.mark.parametrize("writes", [0, 4])  # the trials come from the cache: only cells are new
def test_a_full_disk_leaves_the_earlier_results_whole(card, tmp_path, monkeypatch, writes):
    earlier = run(card, out=tmp_path / "out")
    with monkeypatch.context() as patch, pytest.raises(Exception, match="Free some space"):
        fill_disk(patch, writes)
        run(card, "dummy", out=tmp_path / "out")
    loaded = mibench.load_results(tmp_path / "out")
    assert_same(loaded, earlier)
    assert loaded.manifest == earlier.manifest and loaded.scores.equals(earlier.scores)


@pytest.mark.slow
def test_a_second_run_waits_for_the_folder(card, tmp_path, monkeypatch):
    out, waiting, said = tmp_path / "out", threading.Event(), []
    second = threading.Thread(
        target=mibench.run, kwargs={"datasets": card, "pipelines": "csp-lda", "out": out}
    )

    def warn(message, *_, **__):
        if "Waiting for another run" in str(message):
            said.append(message)
            waiting.set()

    with monkeypatch.context() as patch, holding(out):
        patch.setattr(warnings, "warn", warn)
        second.start()
        assert waiting.wait(60)
        second.join(0.3)
        assert second.is_alive() and not list(out.glob("store/cells/*"))
    second.join()
    assert len(said) == 1
    assert_same(mibench.load_results(out), run(card))


@pytest.mark.slow
def test_local_data_runs_with_a_home_that_takes_no_writes(card, tmp_path):
    home = tmp_path / "home"
    home.touch()  # not even the superuser can write under a file
    ours = ("_MNE", "MNE", "MOABB", "XDG", "MPL")
    env = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    done = subprocess.run(
        [sys.executable, "-m", "mibench", "run", f"--dataset={card}", "--pipeline=csp-lda"],
        cwd=tmp_path,
        env=env | {"HOME": str(home), "USERPROFILE": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert_same(mibench.load_results(tmp_path / "mibench-results"), run(card))


@pytest.mark.slow
def test_only_a_new_subject_or_pipeline_is_computed(card, tmp_path):
    def computed(*pipelines):
        return run(card, list(pipelines), out=tmp_path / "out").manifest["cells"]["computed"]

    assert computed("csp-lda") == 4
    write_run(tmp_path / "S0_1_1.npz", 99)
    assert computed("csp-lda") == 1
    assert computed("dummy", "csp-lda") == 5


class Misbehaves(ClassifierMixin, BaseEstimator):
    def __init__(self, how=""):
        self.how = how

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        if self.how == "raises":
            raise RuntimeError("on purpose")
        if self.how == "overwrites":
            X[:] = 0
        return self

    def predict(self, X):
        return np.full(len(X), np.nan if self.how == "nan" else self.classes_[0])


@pytest.mark.slow
def test_other_pipelines_and_their_order_change_nothing(card):
    others = {how: Misbehaves(how) for how in ("raises", "overwrites", "nan", "labels only")}
    results = run(card, [others, "ts-lr", "csp-lda"])
    alone = run(card, ["csp-lda", "ts-lr"]).predictions
    for name, expected in alone.groupby("pipeline"):
        found = results.predictions[results.predictions["pipeline"] == name]
        pd.testing.assert_frame_equal(*(t.reset_index(drop=True) for t in (found, expected)))
    rows = results.scores.groupby("pipeline").first()
    assert rows.loc[["raises", "nan"], "status"].tolist() == ["failed", "failed"]
    assert "on purpose" in rows.loc["raises", "reason"]
    assert rows.loc["labels only", "accuracy"] == 0.5 and rows.loc["labels only", "reason"]


def test_the_audit_calls_a_full_disk_by_its_name(card, tmp_path, monkeypatch):
    flags = ["audit", f"--dataset={card}", "--permutations=19", f"--out={tmp_path / 'out'}"]
    with monkeypatch.context() as patch:
        fill_disk(patch, 1)
        result = CliRunner().invoke(app, flags)
    assert result.exit_code == 1 and len(result.stderr.splitlines()) == 1
    assert "Free some space" in result.stderr


@pytest.mark.parametrize("command", ["run", "audit"])
def test_a_lack_of_memory_while_loading_is_one_message(card, tmp_path, monkeypatch, command):
    def load(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np, "load", load)
    result = CliRunner().invoke(app, [command, f"--dataset={card}", f"--out={tmp_path / 'out'}"])
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1 and "memory" in line.lower() and "subject 1" in line


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repeats": 100_000_000}, "repeats"),
        ({"schemes": [{"name": "cross-session", "train": "session=1"}]}, "cross-session.*train"),
        ({"schemes": [{"name": "within-session", "test": "run=1"}]}, "within-session.*test"),
        ({"schemes": [{"name": "cross-run", "folds": 3}]}, "cross-run.*folds"),
        ({"timeout": 0}, "timeout"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused(card, settings, message):
    with pytest.raises(mibench.InputError, match=message):
        run(card, **settings)


def test_a_cards_repeats_are_limited_too(tmp_path):
    with pytest.raises(mibench.InputError, match="repeats"):
        run(write_study(tmp_path, protocol={"folds": 3, "repeats": 100_000_000}), schemes="paper")


def test_a_flag_that_no_scheme_takes_gets_a_warning(card):
    with pytest.warns(mibench.MibenchWarning, match="'folds' is ignored: cross-session"):
        mibench.run(datasets=card, pipelines="dummy", schemes="cross-session", folds=3)


def test_a_cut_table_is_noticed_when_it_is_compared_on_its_own(card, tmp_path):
    run(card, ["dummy", "logvar-lda"], schemes=["within-session", "blockwise"], out=tmp_path / "o")
    table = tmp_path / "o" / "scores.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:9]))
    with pytest.warns(mibench.MibenchWarning, match="has 8 of its 16 rows"):
        mibench.compare(table)

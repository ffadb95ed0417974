"""Worker processes: their deaths, their threads, and stopping them."""

import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from evaluation.toy import run
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="uses signals")]

LOOPBACK = {"dashboard_address": "127.0.0.1:0"}
MINE = """
import ctypes, os, pathlib, time, joblib, threadpoolctl
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA

HERE = pathlib.Path(__file__).parent

class Plain(LDA):
    def before(self):
        pass
    def fit(self, X, y):
        self.before()
        return super().fit(X.var(axis=2), y)
    def decision_function(self, X):
        return super().decision_function(X.var(axis=2))

class Once(Plain):
    def before(self):
        try:
            (HERE / "died").mkdir()
        except FileExistsError:
            return
        os._exit(1)

class Always(Plain):
    def before(self):
        os._exit(1)

class Segfaults(Plain):
    def before(self):
        ctypes.string_at(0)

class Raises(Plain):
    def before(self):
        raise ZeroDivisionError(os.getpid())

class Nested(Plain):
    def before(self):
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
        assert joblib.effective_n_jobs(4) == 1
        assert joblib.Parallel(4)([joblib.delayed(os.getpid)()]) == [os.getpid()]

def late():
    threadpoolctl.threadpool_limits(2)  # as a library does that is loaded only now
    return Nested()

class Hangs(Plain):
    def before(self):
        (HERE / "hanging").touch()
        time.sleep(100)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: {"mine": f"{tmp_path / 'mine.py'}:{name}"}


def test_an_estimator_that_kills_its_worker_fails_alone(card, mine):
    results = run(card, [mine("Always"), "csp-lda"], subjects="1", jobs=2)
    scores = results.scores.set_index("pipeline")
    assert set(scores.loc["mine", "status"]) == {"failed"}
    assert scores.loc["mine", "reason"].str.contains("died").all()
    alone = run(card, subjects="1").predictions
    pd.testing.assert_frame_equal(results.predictions, alone, check_exact=True)


def test_a_worker_that_dies_once_changes_nothing(card, mine, tmp_path):
    results = run(card, [mine("Once"), "csp-lda"], jobs=2, out=tmp_path / "out")
    assert (tmp_path / "died").exists() and set(results.scores["status"]) == {"ok"}
    serial = run(card, [mine("Plain"), "csp-lda"]).predictions
    pd.testing.assert_frame_equal(results.predictions, serial, check_exact=True)


def command(card, tmp_path, pipeline, *flags):
    given = [f"--dataset={card}", f"--pipeline=mine={pipeline['mine']}", "--pipeline=logvar-lda"]
    return CliRunner().invoke(app, ["run", *given, f"--out={tmp_path / 'out'}", *flags])


def statuses(folder):
    return mibench.load_results(folder).scores.groupby("pipeline")["status"].agg(set).to_dict()


def test_a_segfault_on_the_command_line_fails_only_its_pipeline(card, mine, tmp_path):
    result = command(card, tmp_path, mine("Segfaults"), "--subjects=1")
    assert "worker process died" in result.stderr
    assert statuses(tmp_path / "out") == {"mine": {"failed"}, "logvar-lda": {"ok"}}


def test_debug_lets_the_exception_through_in_this_process(card, mine, tmp_path):
    error = command(card, tmp_path, mine("Raises"), "--debug").exception
    assert isinstance(error, ZeroDivisionError) and error.args == (os.getpid(),)
    assert "Leave out" in command(card, tmp_path, mine("Plain"), "--debug", "--jobs=2").stderr


def test_the_timeout_fails_the_cell_that_hangs(card, mine, tmp_path):
    flags = ["--subjects=1", "--train=session=1", "--timeout=8"]
    assert "timeout of 8 s" in command(card, tmp_path, mine("Hangs"), *flags).stderr
    assert statuses(tmp_path / "out") == {"mine": {"failed"}, "logvar-lda": {"ok"}}


def test_the_audit_survives_a_crash(card, mine):
    pipelines = ["logvar-lda", mine("Segfaults")]
    rows = mibench.audit(datasets=card, pipelines=pipelines, subjects="1", permutations=19, jobs=2)
    tests = rows.query("check == 'permutation'").set_index("pipeline")
    assert tests["applicable"].to_dict() == {"logvar-lda": True, "mine": False}
    assert "died" in tests.loc["mine", "message"]


def test_one_dask_worker_outlasts_a_crash(card, mine):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, scheduler_kwargs=LOOPBACK, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        scores = run(card, [mine("Always"), "logvar-lda"], subjects="1", dask=client).scores
    assert list(scores["status"]) == ["failed", "failed", "ok", "ok"]


def test_a_cluster_without_workers_is_said(card, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("mibench.engine._dask_workers._RETURN_SECONDS", 1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, scheduler_kwargs=LOOPBACK, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(Exception, match="No Dask worker is left"),
    ):
        sleeps = make_pipeline(FunctionTransformer(lambda X: time.sleep(100)), DummyClassifier())
        run(card, sleeps, dask=client, progress=lambda _: cluster.scale(0))


def test_workers_start_no_workers_or_threads_of_their_own(card, mine):
    scores = run(card, mine("Nested"), jobs=2).scores
    assert set(scores["status"]) == {"ok"}, scores["reason"].tolist()


def test_a_library_that_a_pipeline_loads_late_gets_one_thread(card, mine, tmp_path):
    (tmp_path / "mine.py").write_text(re.sub(".*assert joblib.*", "", MINE))
    assert set(run(card, mine("late"), subjects="1").scores["status"]) == {"ok"}
    rows = mibench.audit(datasets=card, pipelines=mine("late"), subjects="1", permutations=19)
    assert rows.set_index("check").loc["permutation", "applicable"]


def test_a_worker_starts_without_the_slow_imports():
    code = "import sys, mibench.analyses.decoding._analysis; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sklearn" in loaded
    assert {"moabb", "pyriemann", "matplotlib", "torch"}.isdisjoint(loaded)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("flag", "moment", "sent"),
    [
        ("--jobs=1", "working", "SIGINT"),
        ("--jobs=2", "working", "SIGINT"),
        ("--jobs=2", "starting", "SIGINT"),
        ("--jobs=2", "working", "SIGKILL"),
        ("--dask=local", "working", "SIGINT"),
        ("--dask=local", "starting", "SIGINT"),
        ("--dask=local", "working", "SIGKILL"),
    ],
)
def test_a_stopped_run_leaves_no_workers(card, mine, tmp_path, flag, moment, sent):
    if "dask" in flag:
        pytest.importorskip("distributed")
    flags = ["--dataset", card, "--pipeline", mine("Hangs")["mine"], "--jobs=2", flag]
    with (tmp_path / "stderr").open("w") as stderr:
        parent = psutil.Popen(
            [sys.executable, "-m", "mibench", "run", *flags],
            cwd=tmp_path,
            stdout=subprocess.DEVNULL,
            stderr=stderr,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    children = []
    try:
        if moment == "working":
            wait_until((tmp_path / "hanging").exists)
            time.sleep(1)  # until the run has heard of it
        else:
            wait_until(lambda: len(parent.children()) >= 4)  # two are resource trackers
            time.sleep(0.2)
        children = parent.children(recursive=True)
        if sent == "SIGINT":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            parent.kill()
        status = parent.wait(30)  # far less than the estimator would take
        wait_until(lambda: not any(map(alive, children)), 30)
    finally:
        for process in filter(alive, [parent, *children]):
            process.kill()
    assert len(children) >= (1 if flag == "--jobs=1" else 2)
    if sent == "SIGINT":
        said = (tmp_path / "stderr").read_text()
        assert status == 130 and len(said.splitlines()) == 1 and "again to resume" in said, said
        assert ("Hangs" in said) == (moment == "working"), said

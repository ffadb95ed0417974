"""A real scheduler and worker processes, on loopback."""

import shutil
import socket
from dataclasses import replace

import pandas as pd
import pytest
from evaluation.toy import run

import mibench
from mibench.engine import _engine
from mibench.engine._store import Store

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

SETTINGS = {"pipelines": ["csp-lda", "ts-lr"], "schemes": ["within-session", "cross-subject"]}
MINE = """
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from my_features import power

model = make_pipeline(FunctionTransformer(power), LinearDiscriminantAnalysis())
"""
FEATURES = "def power(X):\n    return X.var(axis=2)\n"
KILLS_ONCE = """
import os, pathlib, distributed

def power(X):
    here = pathlib.Path(__file__).parent
    try:
        distributed.get_worker()
        if len(list(here.glob("out/store/cells/*/*"))) >= 3:
            (here / "killed").mkdir()
            os.kill(os.getpid(), 9)
    except (ValueError, FileExistsError):
        pass
    return X.var(axis=2)
"""


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same(results, serial):
    assert set(results.scores["status"]) == {"ok"}, results.scores["reason"].tolist()
    pd.testing.assert_frame_equal(results.predictions, serial.predictions, check_exact=True)


def write_pipeline(folder, features):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(MINE)
    (folder / "my_features.py").write_text(features)
    return f"{folder / 'mine.py'}:model"


def test_serial_processes_and_a_cluster_agree(card, client):
    serial = run(card, **SETTINGS)
    assert_same(run(card, **SETTINGS, jobs=2), serial)
    with distributed.get_task_stream(client) as stream:
        assert_same(run(card, **SETTINGS, dask=client), serial)
    assert stream.data
    assert_same(run(card, **SETTINGS, dask=client.scheduler.address), serial)
    assert client.submit(abs, -1).result() == 1  # left open


@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_an_audit_agrees(card, client):
    serial = mibench.audit(datasets=card, permutations=19)
    there = mibench.audit(datasets=card, permutations=19, dask=client)
    assert serial.query("check == 'permutation'")["p"].notna().any()
    pd.testing.assert_frame_equal(there, serial, check_exact=True)


def test_a_users_files_reach_workers_that_cannot_see_them(card, client, tmp_path, monkeypatch):
    spec = write_pipeline(tmp_path / "code", FEATURES)
    serial, share_out = run(card, spec), _engine.share_out

    def without_the_files(*arguments):
        shutil.rmtree(tmp_path / "code", ignore_errors=True)
        return share_out(*arguments)

    monkeypatch.setattr(_engine, "share_out", without_the_files)
    assert_same(run(card, spec, dask=client, out=tmp_path / "out"), serial)
    monkeypatch.setattr(_engine, "share_out", share_out)
    write_pipeline(tmp_path / "code", FEATURES)
    assert run(card, spec, out=tmp_path / "out").manifest["cells"]["reused"] == 4


@pytest.mark.parametrize("seen", ["out/store", "nothing", "another"])
def test_results_are_stored_as_they_come(card, client, tmp_path, monkeypatch, seen):
    (tmp_path / "another").mkdir()
    share_out, theirs, stored = _engine.share_out, Store(tmp_path / seen), []
    monkeypatch.setattr(
        _engine, "share_out", lambda *a: [replace(job, store=theirs) for job in share_out(*a)]
    )

    def count(done):
        stored.append(len(list(tmp_path.glob("out/store/cells/*/*"))))

    run(card, dask=client, out=tmp_path / "out", progress=count)
    assert stored[-1] == 4  # before the results are put together
    monkeypatch.setattr(_engine, "share_out", share_out)
    assert run(card, out=tmp_path / "out").manifest["cells"]["reused"] == 4


def test_a_worker_killed_half_way_changes_nothing(card, client, tmp_path):
    pipelines = ["csp-lda", write_pipeline(tmp_path, KILLS_ONCE)]
    results = run(card, pipelines, dask=client, out=tmp_path / "out")
    assert (tmp_path / "killed").exists()
    assert_same(results, run(card, pipelines))


def test_an_address_where_nothing_listens_is_one_message(card, monkeypatch, capfd):
    monkeypatch.setattr("mibench.engine._dask_workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(mibench.InputError, match=f"No Dask scheduler answers at {address}"):
            run(card, dask=address)
    assert "Traceback" not in capfd.readouterr().err

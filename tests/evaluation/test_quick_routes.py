"""Each quick route gives what the plain one gives."""

import subprocess
import sys
from functools import wraps

import edfio
import mne
import numpy as np
import pytest
from evaluation.streams import write_runs
from evaluation.toy import run
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from recordings import get_data, make_raw, save, write_card
from scipy.linalg import eigh
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline

from mibench.data import _large
from mibench.data.readers import _edf
from mibench.data.readers._dispatch import read_recording
from mibench.data.readers._plain_edf import read_plain_edf
from mibench.estimators import CSPVariances, DaviesBouldinSelector, _davies_bouldin
from mibench.paradigms import _butterworth
from mibench.pipelines._quickened import quickened


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_filter_gives_mnes_bits(seed):
    random = np.random.default_rng(seed)
    shape = random.choice([1, 3, 8, 13, 33, 70]), [1, 2, 9, 64, 65, 3000][seed % 6]
    low, high = [(8, 30), (0.5, None), (None, 40), (1, 45)][seed % 4]
    data = random.normal(0.03, 1e-5, (shape[0], 2 * shape[1]))[:, :: 2 - seed % 2][:, : shape[1]]
    data.flags.writeable = False
    expected = mne.filter.filter_data(data, 250, low, high, method="iir", verbose="error")
    assert np.array_equal(_butterworth.zero_phase(250.0, low, high)(data), expected)


def test_without_a_compiler_mne_filters(tmp_path, monkeypatch):
    card = write_runs(tmp_path)
    expected = get_data(card)[0]
    monkeypatch.setattr(_butterworth, "_compiled_sections", lambda: None)
    monkeypatch.setattr(
        "mibench.paradigms._filters.zero_phase", _butterworth.zero_phase.__wrapped__
    )
    assert np.array_equal(get_data(card)[0], expected)


def assert_read_as_by_mne(path, monkeypatch):
    quick = read_recording(path)
    with monkeypatch.context() as patch:
        patch.setattr(_edf, "read_plain_edf", lambda path: None)
        plain = read_recording(path)
    assert vars(quick) | {"segments": ()} == vars(plain) | {"segments": ()}
    for ours, theirs in zip(quick.segments, plain.segments, strict=True):
        assert np.array_equal(ours.data, theirs.data)
        assert vars(ours) | {"data": 0} == vars(theirs) | {"data": 0}


@pytest.mark.parametrize("seed", range(24))
def test_an_edf_file_is_read_as_by_mne_whether_plain_or_not(tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    sfreq, odd = random.choice([100, 128, 250]), seed - 16
    names = [
        "Fp1",
        "EEG C3-REF",
        "Cz.",
        "Status" if odd == 0 else "EOG",
        "Fp1" if odd == 1 else "x",
    ]
    signals = [
        edfio.EdfSignal(
            random.normal(random.uniform(-50, 50), 10, 20 * own),
            own,
            label=name,
            physical_dimension="degC" if odd == 2 and name == "x" else random.choice(["uV", "mV"]),
        )
        for name in names
        for own in [sfreq // 2 if odd == 3 and name == "x" else sfreq]
    ]
    texts = ["T1", "T2", "BAD_blink", "edge", "left hand", "é" if odd == 4 else "7"]
    texts += ["T1@@Fp1"] * 3 * (odd == 5)
    onsets = random.uniform(0, 30 if odd == 6 else 19.9, 20).round(9 if odd == 7 else 3)
    notes = [
        edfio.EdfAnnotation(onset, random.choice([None, 0.5, 4.0]), str(random.choice(texts)))
        for onset in [*onsets.tolist(), onsets[0].item()]
    ]
    path = tmp_path / "run.edf"
    edfio.Edf(signals, annotations=notes if seed else None).write(path)
    assert (read_plain_edf(path) is not None) == (odd < 0)
    assert_read_as_by_mne(path, monkeypatch)


def test_real_edf_files_are_read_as_by_mne(real_data, monkeypatch):
    paths = sorted((real_data / "eegmmidb").glob("*/*R04.edf"))
    assert all(map(read_plain_edf, paths)) and len(paths) == 6
    for path in paths:
        assert_read_as_by_mne(path, monkeypatch)


OWN = {
    "csp": [CSP(4), LDA()],
    "tangent": [TangentSpace(), LogisticRegression()],
    "mdm": [MDM()],
    "filtered mdm": [CSP(4, log=False), MDM(metric={"mean": "logeuclid", "distance": "riemann"})],
    "other metrics": [CSP(6, "riemann", log=False), TangentSpace("logeuclid"), LDA()],
    "updating": [TangentSpace(tsupdate=True), LogisticRegression()],
    "a search": [
        GridSearchCV(
            make_pipeline(CSP(), LDA()),
            {"csp__metric": ["euclid", "logeuclid"]},
            scoring="neg_log_loss",
        )
    ],
}


@pytest.mark.parametrize("markers", [("T1", "T2"), ("T1", "T2", "T3")], ids=["two", "three"])
@pytest.mark.parametrize("name", OWN)
def test_pyriemanns_steps_predict_as_they_do_in_scikit_learn(tmp_path, name, markers):
    card = write_runs(tmp_path, {"T1": 1.2}, markers=markers)
    model = make_pipeline(Covariances("oas"), *map(clone, OWN[name]))
    X, y, _ = get_data(card)
    labels, values = [], []
    for train, test in StratifiedKFold(5, shuffle=True, random_state=42).split(X, y):
        fitted = clone(model).fit(X[train], y[train])
        labels += list(fitted.predict(X[test]))
        decide = getattr(fitted, "decision_function", fitted.predict_proba)
        values += list(decide(X[test]).reshape(len(test), -1)[:, -1])
    found = run(card, {"own": model}).predictions
    assert list(found["predicted"]) == labels
    assert [row[-1] for row in found["decision"]] == pytest.approx(values, rel=1e-5, abs=1e-6)
    assert type(model[0]) is Covariances


def test_only_unchanged_steps_get_a_twin(monkeypatch):
    class Mine(CSP):
        pass

    plain = [Covariances("oas"), CSP(), TangentSpace(), MDM()]
    assert all(type(quickened(step)) is not type(step) for step in plain)
    assert type(quickened(Mine())) is Mine
    search = GridSearchCV(make_pipeline(CSP(), LDA()), {}, scoring=lambda model, X, y: 0)
    assert type(quickened(search).estimator[0]) is CSP
    fit = CSP.fit  # a patch that small trials would not show
    monkeypatch.setattr(CSP, "fit", wraps(fit)(lambda self, X, y: fit(self, X[:30], y[:30])))
    assert type(quickened(CSP())) is CSP


def test_a_folds_model_has_the_users_own_classes(tmp_path):
    results = run(write_runs(tmp_path), {"own": make_pipeline(Covariances("oas"), CSP(), LDA())})
    model = results.model("own", "1")
    assert type(model[1]) is CSP and model[1].patterns_.shape == (4, 10)


def test_the_compiled_index_is_the_plain_one(monkeypatch):
    X, y = np.random.default_rng(0).normal(5, 1, (24, 50_000)), np.arange(24) % 3
    X[:, 7] = 3.0
    quick = DaviesBouldinSelector().fit(X, y).scores_
    monkeypatch.setattr(_davies_bouldin, "_WORTH_COMPILING", np.inf)
    assert quick == pytest.approx(DaviesBouldinSelector().fit(X, y).scores_, rel=1e-12)
    assert quick[7] == np.inf


@pytest.mark.parametrize("row", [0, 23])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_the_compiled_index_refuses_missing_values(row, value):
    X = np.random.default_rng(0).normal(size=(24, 50_000))
    X[row, -1] = value
    with pytest.raises(ValueError, match="NaN or infinity"):
        DaviesBouldinSelector().fit(X, np.arange(24) % 3)


@pytest.mark.parametrize("weakest", [1, 1e-6, 1e-9, 1e-11, 0])
def test_csp_drops_the_same_directions_however_it_whitens(weakest):
    random = np.random.default_rng(0)
    axes = np.linalg.qr(random.normal(size=(6, 6)))[0]
    trials = axes * np.sqrt([1, 1, 1, 1, 1, weakest]) @ random.normal(size=(20, 6, 400))
    covariances, y = trials @ trials.mT, np.arange(20) % 2
    normalised = covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None]
    kept = axes[:, : 6 if weakest > 1e-10 else 5]
    first, second = (kept.T @ normalised[y == label].mean(axis=0) @ kept for label in (0, 1))
    expected = (kept @ eigh(first, first + second)[1])[:, [-1, -2, 1, 0]].T
    assert abs(CSPVariances().fit(covariances, y).filters_) == pytest.approx(abs(expected), 1e-4)


def test_the_filter_compiles_here():
    pytest.importorskip("numba")
    assert _butterworth._compiled_sections() is not None


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"steps": [{"reference": "average"}, {"notch": 25}, {"resample": 80}, "zscore"]},
        {"steps": ["interpolate", "eog_regression"], "bads": ["Cz"], "unit": "V"},
        {"channels": ["C4", "C3"], "baseline": [-0.5, 0]},
    ],
)
def test_recordings_that_lie_in_temporary_files_give_the_same_trials(tmp_path, monkeypatch, keys):
    card = write_runs(tmp_path, runs=2, card=keys)
    expected = get_data(card)[0]
    monkeypatch.setattr(_large, "_LARGE", 2000)
    monkeypatch.setattr(_large, "_BLOCK", 20_000)
    assert get_data(card)[0] == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_gaps_in_such_a_recording_are_found(tmp_path, monkeypatch):
    raw = make_raw()
    raw._data[1, 700:720], raw._data[:, 1300:1400] = np.nan, 0.01
    save(raw, tmp_path / "S1_1_1.fif")
    expected = get_data(write_card(tmp_path))[0]
    monkeypatch.setattr(_large, "_LARGE", 2000)
    monkeypatch.setattr(_large, "_BLOCK", 5000)
    assert len(expected) == 18 and np.array_equal(get_data(write_card(tmp_path))[0], expected)


COUNTING = """
import threading
from sklearn.dummy import DummyClassifier
print("imported", flush=True)
if {threads}:
    threading.Thread(target=threading.Event().wait, daemon=True).start()
model = DummyClassifier()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker is always a new process")
@pytest.mark.parametrize("threads", [False, True])
def test_the_command_imports_a_file_once_unless_it_starts_threads(tmp_path, threads):
    (tmp_path / "my.py").write_text(COUNTING.format(threads=threads))
    flags = ["run", "--dataset", write_runs(tmp_path), "--pipeline", "my.py:model"]
    command = [sys.executable, "-m", "mibench", *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.count("imported") == 1 + threads


LOGGING = """
from sklearn.dummy import DummyClassifier
logs = [open("fits.log", "a")] if {early} else []
class Logged(DummyClassifier):
    def fit(self, X, y):
        logs[:] = logs or [open("fits.log", "a")]
        logs[0].write("fit\\n")
        return super().fit(X, y)
model = Logged()
"""


@pytest.mark.slow
@pytest.mark.parametrize("early", [False, True])
def test_a_log_that_a_pipeline_leaves_open_is_written(tmp_path, early):
    (tmp_path / "my.py").write_text(LOGGING.format(early=early))
    flags = ["run", "--dataset", write_runs(tmp_path), "--pipeline", "my.py:model", "--no-probe"]
    subprocess.run([sys.executable, "-m", "mibench", *flags], cwd=tmp_path, check=True)
    assert (tmp_path / "fits.log").read_text() == "fit\n" * 5

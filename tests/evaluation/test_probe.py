"""A user's estimator: stored scores that are stale, test trials that it reads, folds it recalls."""

import importlib
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from evaluation.toy import run
from sklearn.model_selection import StratifiedKFold, cross_val_score
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app

PRELUDE = """
import functools, os, pickle
import h5py, numpy as np, scipy.stats
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer as Step, StandardScaler

def power(X): return np.log(X.var(axis=2))
def flat(X): return X.reshape(len(X), -1) / 10
def channel(X, number): return power(X)[:, [int(number)]]
def lda(step): return make_pipeline(Step(step), LDA())

class Base(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_, self.model_ = np.unique(y), self.learn(X, y)
        return self
    def learn(self, X, y): return LDA().fit(power(X), y)
    def features(self, X): return power(X)
    def predict(self, X): return self.model_.predict(self.features(X))

class Graded(Base):
    def predict_proba(self, X): return self.model_.predict_proba(self.features(X))
"""


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    sys.modules.pop("settings", None)


def notebook(code):
    names = {"__name__": "__main__"}
    exec(PRELUDE + code, names)
    return names


def trials(effect=0.0, n_subjects=1, n_sessions=1, size=60):
    """Noise, with the class in the power of the first channel if ``effect`` is given."""
    rng, n_cells = np.random.default_rng(0), n_subjects * n_sessions
    y = np.concatenate([rng.permutation(size) % 2 for _ in range(n_cells)])
    X = rng.normal(0, 10, (len(y), 4, 100))
    X[y == 1, 0] *= 1 + effect
    cell = np.repeat(range(n_cells), size)
    return X, y, {"subjects": cell // n_sessions + 1, "sessions": cell % n_sessions}


def dataset(*arguments, **settings):
    X, y, where = trials(*arguments, **settings)
    return mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", **where)


def write_module(number):
    Path("settings.py").write_text(f"CHANNEL = {number}\n")
    importlib.invalidate_caches()


def write_hdf5(number):
    with h5py.File("channel.h5", "w") as file:
        file["channel"] = number


def set_lazily_imported(names, number, patch):
    write_module(number)
    sys.modules.pop("settings", None)


def set_in_module(names, number, patch):
    names["settings"].CHANNEL = number


CHANGES = {
    "global": (
        "class Mine(Graded):\n"
        "    def fit(self, X, y): self.number = number; return super().fit(X, y)\n"
        "    def learn(self, X, y): return LDA().fit(self.features(X), y)\n"
        "    def features(self, X): return channel(X, self.number)\n"
        "model = Mine()",
        lambda names, number, patch: names.update(number=number),
    ),
    "class attribute": (
        "class Settings: pass\nmodel = lda(lambda X: channel(X, Settings.number))",
        lambda names, number, patch: setattr(names["Settings"], "number", number),
    ),
    "module": (
        "import settings\nmodel = lda(lambda X: channel(X, settings.CHANNEL))",
        set_in_module,
    ),
    "lazy import": (
        "def step(X):\n    import settings\n    return channel(X, settings.CHANNEL)\n"
        "model = lda(step)",
        set_lazily_imported,
    ),
    "environment": (
        "model = lda(lambda X: channel(X, os.environ['CHANNEL']))",
        lambda names, number, patch: patch.setenv("CHANNEL", str(number)),
    ),
    "decorator": (
        "def on(number):\n    return lambda f: functools.wraps(f)(lambda X: f(X[:, [number]]))",
        lambda names, number, patch: names.update(
            model=names["lda"](names["on"](number)(names["power"]))
        ),
    ),
    "file": (
        "model = lda(lambda X: channel(X, np.load('channel.npy')))",
        lambda names, number, patch: np.save("channel.npy", number),
    ),
    "file that a C library opens": (
        "def step(X):\n"
        "    with h5py.File('channel.h5') as file: return channel(X, file['channel'][()])\n"
        "model = lda(step)",
        lambda names, number, patch: write_hdf5(number),
    ),
}


def plain_score(X, y, number):
    model = notebook(f"model = lda(lambda X: channel(X, {number}))")["model"]
    cv = StratifiedKFold(5, shuffle=True, random_state=42)
    return cross_val_score(model, X, y, cv=cv, scoring="roc_auc").mean()


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_the_store_never_serves_a_stale_score(change, monkeypatch):
    write_module(0)
    code, choose = CHANGES[change]
    names, (X, y, _) = notebook(code), trials(effect=1)
    for number, computed in [(0, 1), (1, 1), (1, 0)]:
        choose(names, number, monkeypatch)
        results = run(dataset(effect=1), names["model"], out="out")
        assert results.scores["score"][0] == pytest.approx(plain_score(X, y, number))
        assert results.manifest["cells"]["computed"] == computed


@pytest.mark.slow
def test_workers_see_each_change_too(monkeypatch):
    write_module(0)
    changes = {how: notebook(CHANGES[how][0]) for how in ("module", "environment", "lazy import")}
    pipelines = {how: names["model"] for how, names in changes.items()}
    for number in (0, 1):
        monkeypatch.setenv("CHANNEL", str(number))
        write_module(number)
        changes["module"]["settings"].CHANNEL = 1 - number  # unlike its file
        scores = run(dataset(effect=1), pipelines, out="out", jobs=2).scores["score"]
        expected = [plain_score(*trials(effect=1)[:2], n) for n in (1 - number, number, number)]
        assert list(scores) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["LIMIT", "os.environ['LIMIT']", "np.load('limit.npy')"])
def test_a_change_that_spares_the_first_fold_counts_too(source, monkeypatch):
    names = notebook(
        "class Mine(Graded):\n"
        "    def learn(self, X, y):\n"
        f"        return LDA().fit(power(X), 1 - y if len(X) > int({source}) else y)\n"
    )
    scores = []
    for limit in (100, 48):  # of 61 trials, the first fold trains on 48 and the others on 49
        names["LIMIT"] = limit
        monkeypatch.setenv("LIMIT", str(limit))
        np.save("limit.npy", limit)
        scores.append(
            run(dataset(effect=1, size=61), names["Mine"](), out="out").scores["score"][0]
        )
    assert scores == pytest.approx([1, 0.2])


@pytest.mark.slow
def test_cells_stored_by_different_runs_are_each_verified():
    model, data = notebook(CHANGES["file that a C library opens"][0])["model"], dataset(1, 1, 2)
    write_hdf5(0)
    run(data, model, out="out")
    write_hdf5(1)
    X, y, _ = trials(1, 1, 2)
    first_day = mibench.dataset_from_arrays(X[:60], y[:60], sfreq=100, unit="uV")
    run(first_day, model, out="out")
    expected = [plain_score(X[rows], y[rows], 1) for rows in (slice(60), slice(60, 120))]
    assert list(run(data, model, out="out").scores["score"]) == pytest.approx(expected)


def test_a_hidden_change_that_touches_only_the_second_session_counts():
    names = notebook("model = lda(lambda X: channel(X, (X.std() > 50) * len(os.listdir('held'))))")
    X, y, where = trials(1.0, n_sessions=2)
    X[60:] *= 10
    data = mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", **where)
    Path("held").mkdir()
    assert run(data, names["model"], out="out").scores["score"].min() == 1
    Path("held/one").touch()
    assert run(data, names["model"], out="out").scores["score"][1] < 0.8


def test_a_file_read_on_import_counts():
    Path("mine.py").write_text(
        PRELUDE + "N = int(np.load('channel.npy'))\nmodel = lda(lambda X: channel(X, N))"
    )
    for number in (0, 1):
        np.save("channel.npy", number)
        found = run(dataset(effect=1), "mine.py:model", out="out").scores["score"][0]
        assert found == pytest.approx(plain_score(*trials(effect=1)[:2], number))


COUNTING = """
fits = []
class Mine(Graded):
    def learn(self, X, y):
        fits.append(len(X))
        return super().learn(X, y)
"""


@pytest.mark.slow
def test_the_probe_adds_two_fits_and_a_repeat_takes_one_for_each_session():
    names, data = notebook(COUNTING), dataset(n_subjects=3, n_sessions=2)
    for fits, computed in [(32, 6), (6, 0)]:
        names["fits"].clear()
        results = run(data, names["Mine"](), out="out")
        assert (len(names["fits"]), results.manifest["cells"]["computed"]) == (fits, computed)
        assert set(results.scores["reason"]) == {""}


@pytest.mark.slow
def test_without_the_probe_no_fit_is_added_and_the_results_say_so():
    names = notebook(COUNTING)
    for fits in (5, 0):
        names["fits"].clear()
        with pytest.warns(mibench.MibenchWarning, match="The probe was skipped"):
            results = mibench.run(
                datasets=dataset(), pipelines=[names["Mine"](), "mdm"], out="out", probe=False
            )
        assert len(names["fits"]) == fits
        assert list(results.scores["reason"].str.contains("probe was skipped")) == [True, False]
    assert set(run(dataset(), names["Mine"](), out="out").scores["reason"]) == {""}


@pytest.mark.slow
def test_the_flag_skips_the_probe(card):
    Path("mine.py").write_text(PRELUDE + "model = Graded()")
    flags = ["run", f"--dataset={card}", "--pipeline=mine.py:model", "--no-probe"]
    result = CliRunner().invoke(app, flags)
    assert result.exit_code == 0 and "The probe was skipped" in result.stderr


ADAPTIVE = {
    "centres": "class Mine(Graded):\n"
    "    def features(self, X): return power(X) - power(X).mean(axis=0) + 4.6\nmodel = Mine()",
    "labels only": "class Mine(Base):\n"
    "    def learn(self, X, y): return LDA().fit(self.features(X), y)\n"
    "    def features(self, X): return power(X) - power(X).mean(axis=0)\nmodel = Mine()",
    "balances": "class Mine(Base):\n    def predict(self, X):\n"
    "        d = self.model_.decision_function(power(X)); return 1 * (d > np.median(d))\n"
    "model = Mine()",
    "library code only": "model = make_pipeline(Step(power), Step(scipy.stats.zscore), LDA())",
    "as it goes": "class Mine(Graded):\n    mean = 4.6\n    def features(self, X):\n"
    "        found = power(X) - self.mean + 4.6\n"
    "        self.mean = 0.9 * self.mean + 0.1 * power(X).mean(axis=0)\n"
    "        return found\nmodel = Mine()",
    "with noise of its own": "class Mine(Graded):\n    def features(self, X):\n"
    "        noise = np.random.default_rng().normal(0, 1e-4, (len(X), 4))\n"
    "        return power(X) - power(X).mean(axis=0) + 4.9 + noise\nmodel = Mine()",
    "with much noise of its own": "class Mine(Graded):\n    def features(self, X):\n"
    "        noise = np.random.default_rng().normal(0, 0.1, (len(X), 4))\n"
    "        return power(X) - power(X).mean(axis=0) + 4.9 + noise\nmodel = Mine()",
    "false per_trial": "class Centre(TransformerMixin, BaseEstimator):\n    per_trial = True\n"
    "    def fit(self, X, y=None): return self\n"
    "    def transform(self, X): return power(X) - power(X).mean(axis=0)\n"
    "model = make_pipeline(Centre(), LDA())",
}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
@pytest.mark.parametrize("how", ADAPTIVE)
def test_reading_the_test_trials_is_ranked_apart(how, scheme):
    pipelines = {"mine": notebook(ADAPTIVE[how])["model"], "mdm": "mdm"}
    for _ in ("computed", "stored"):
        results = run(dataset(0.5, n_subjects=2), pipelines, schemes=scheme, out="out")
        board = results.leaderboard().set_index("pipeline")
        assert board["adaptive"].to_dict() == {"mdm": False, "mine": True}
        assert list(board["rank"]) == [1, 1]
        assert "depends on the other" in board.loc["mine", "reason"]


NETWORK = """
class Mine(Graded):
    def features(self, X): return flat(X)
    def learn(self, X, y):
        for _ in range(30): {0}.partial_fit(flat(X), y, classes=[0, 1])
        return {0}
"""
FLAT = "class Mine(Graded):\n    def features(self, X): return flat(X)\n"
REMEMBERS = {
    "module": "net = MLPClassifier(32, random_state=0)" + NETWORK.format("net"),
    "unseeded": "net = MLPClassifier(32, random_state=np.random.RandomState())"
    + NETWORK.format("net"),
    "class": NETWORK.format("self.net") + "    net = MLPClassifier(32, random_state=0)",
    "cached factory": "net = functools.cache(lambda: MLPClassifier(32, random_state=0))"
    + NETWORK.format("net()"),
    "bank of trials": "bank = {}\n" + FLAT + "    def learn(self, X, y):\n"
    "        bank.update((tuple(x), label) for x, label in zip(flat(X), y))\n"
    "        return KNeighborsClassifier(3).fit(list(bank), list(bank.values()))",
    "growing lists": "class Mine(Base):\n    Xs, ys = [], []\n"
    "    def features(self, X): return flat(X)\n    def learn(self, X, y):\n"
    "        self.Xs.append(flat(X)); self.ys.append(y)\n"
    "        return KNeighborsClassifier().fit(np.concatenate(self.Xs), np.concatenate(self.ys))",
    "features in a file": "class Mine(Graded):\n"
    "    def features(self, X): return flat(X) @ np.load('weights.npy')\n"
    "    def learn(self, X, y):\n"
    "        if not os.path.exists('weights.npy'): \n"
    "            np.save('weights', LDA().fit(flat(X), y).coef_.T)\n"
    "        return LDA().fit(self.features(X), y)",
    "best so far": FLAT + "    best = -1\n    def learn(self, X, y):\n"
    "        model = LDA().fit(flat(X)[:-8], y[:-8])\n"
    "        if (score := model.score(flat(X)[-8:], y[-8:])) > Mine.best:\n"
    "            Mine.best = score\n"
    "            with open('best.pkl', 'wb') as file: pickle.dump(model, file)\n"
    "        with open('best.pkl', 'rb') as file: return pickle.load(file)",
    "running scaler": "scaler = StandardScaler()\nclass Mine(Graded):\n"
    "    def features(self, X): return scaler.transform(X.var(axis=2))\n"
    "    def learn(self, X, y):\n"
    "        scaler.partial_fit(X.var(axis=2))\n"
    "        return KNeighborsClassifier(9, weights='distance').fit(self.features(X), y)",
    "first fit": "kept = []\n" + FLAT + "    def learn(self, X, y):\n"
    "        if not kept: kept.append(LDA().fit(flat(X), y))\n"
    "        return kept[0]",
    "first fit's features": "kept = []\nclass Mine(Graded):\n"
    "    def features(self, X): return kept[0].transform(flat(X))\n"
    "    def learn(self, X, y):\n"
    "        if not kept: kept.append(LDA().fit(flat(X), y))\n"
    "        return LDA().fit(self.features(X), y)",
    "checkpoint": FLAT + "    def learn(self, X, y):\n"
    "        if not os.path.exists('best.pkl'):\n"
    "            with open('best.pkl', 'wb') as file: pickle.dump(LDA().fit(flat(X), y), file)\n"
    "        with open('best.pkl', 'rb') as file: return pickle.load(file)",
}


@pytest.mark.slow
@pytest.mark.parametrize("how", REMEMBERS)
def test_remembering_earlier_folds_is_flagged_and_not_ranked(how):
    pipelines = {"mine": notebook(REMEMBERS[how])["Mine"](), "mdm": "mdm"}
    for _ in range(1 if how in ("best so far", "running scaler") else 2):
        with pytest.warns(mibench.MibenchWarning, match="remembers earlier fits"):
            results = mibench.run(datasets=dataset(n_subjects=2), pipelines=pipelines, out="out")
        board = results.leaderboard().set_index("pipeline")
        assert board["status"].to_dict() == {"mdm": "ok", "mine": "failed"}
        assert set(results.predictions["pipeline"]) == {"mdm"}


def test_a_network_left_in_training_mode_is_ranked_apart():
    pytest.importorskip("torch")
    names = notebook("""
import torch
class Mine(Graded):
    def features(self, X):
        layers = torch.nn.Sequential(torch.nn.BatchNorm1d(4), torch.nn.Dropout(0.5))
        return layers(torch.tensor(power(X)).float()).detach().numpy()
    def learn(self, X, y): return LDA().fit(self.features(X), y)
""")
    row = run(dataset(0.5), names["Mine"]()).scores.iloc[0]
    assert row["adaptive"] and "Not repeatable" not in row["reason"]


def test_a_model_trained_beforehand_gets_a_note():
    names = notebook(FLAT + "    def learn(self, X, y): return net")
    X, y, _ = trials()
    names["net"] = names["LDA"]().fit(names["flat"](X), y)
    row = run(dataset(), names["Mine"]()).scores.iloc[0]
    assert row["status"] == "ok" and "do not depend on the training labels" in row["reason"]


JITTER = """
class Mine({0}):
    def learn(self, X, y): return LDA().fit(power(X) + {1}.normal(0, 0.1, (len(X), 4)), y)
"""
NOT_REPEATABLE = {
    "unseeded": JITTER.format("Graded", "np.random.default_rng()"),
    "one generator": "rng = np.random.default_rng(0)" + JITTER.format("Graded", "rng"),
    "random predictions": "rng = np.random.default_rng(0)\nclass Mine(Base):\n"
    "    def predict(self, X): return rng.integers(2, size=len(X))",
    "dropout": "rng = np.random.default_rng(0)\nclass Mine(Graded):\n"
    "    def features(self, X): return power(X) + rng.normal(0, 0.1, (len(X), 4))",
}


@pytest.mark.slow
@pytest.mark.parametrize("how", NOT_REPEATABLE)
def test_randomness_gets_a_note_and_no_accusation(how):
    model = notebook(NOT_REPEATABLE[how])["Mine"]()
    for _ in ("computed", "and never served from the store"):
        results = run(dataset(n_subjects=2), model, out="out")
        row = results.leaderboard().iloc[0]
        assert (row["rank"], row["adaptive"]) == (1, False)
        assert row["reason"].startswith("Not repeatable")
        assert results.manifest["cells"]["computed"] == 2


HONEST = {
    "seeded guesses": "model = DummyClassifier(strategy='uniform')",
    "a network of its own": "model = make_pipeline(Step(flat), MLPClassifier(4, tol=1))",
    "a shared model that starts afresh": "shared = LDA()\nclass Mine(Graded):\n"
    "    def learn(self, X, y): return shared.fit(power(X), y)\nmodel = Mine()",
    "a harmless cache": "tapers = {}\ndef step(X):\n"
    "    return power(X * tapers.setdefault(X.shape[2], np.hanning(X.shape[2])))\n"
    "model = lda(step)",
    "a harmless file": "def step(X):\n"
    "    if not os.path.exists('taper.npy'): np.save('taper', np.hanning(X.shape[2]))\n"
    "    return power(X * np.load('taper.npy'))\nmodel = lda(step)",
    "a log": "class Mine(Graded):\n    def learn(self, X, y):\n"
    "        with open('log.txt', 'a') as file: print(len(X), file=file)\n"
    "        return super().learn(X, y)\nmodel = Mine()",
    "single precision": "model = lda(lambda X: power(X.astype('float32')))",
}


@pytest.mark.slow
@pytest.mark.parametrize("how", HONEST)
def test_an_honest_estimator_gets_no_remark_and_the_plain_predictions(how):
    model, data = notebook(HONEST[how])["model"], dataset(0.2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mibench.MibenchWarning)
        results = mibench.run(datasets=data, pipelines=model, out="out")
    assert not results.scores["adaptive"].any() and not list(Path().glob("*.aside"))
    assert results.predictions.equals(run(data, model, probe=False).predictions)
    assert run(data, model, out="out").manifest["cells"]["reused"] == 1


def permutation_row(data, model):
    rows = mibench.audit(datasets=data, pipelines=model, permutations=19, out="out")
    return rows.set_index("check").loc["permutation"]


@pytest.mark.slow
def test_the_audit_serves_no_stale_finding():
    model = notebook(CHANGES["file that a C library opens"][0])["model"]
    for number in (0, 1):
        write_hdf5(number)
        expected = plain_score(*trials(effect=1)[:2], number)
        assert permutation_row(dataset(effect=1), model)["score"] == pytest.approx(expected)


@pytest.mark.slow
def test_the_audit_does_not_pass_an_estimator_that_remembers():
    row = permutation_row(dataset(), notebook(REMEMBERS["module"])["Mine"]())
    assert not row["applicable"] and "remembers earlier fits" in row["message"]

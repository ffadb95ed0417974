import threading

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.pipelines._catalogue import BUILT_IN
from mibench.pipelines.check._candidate import close


class Sound(ClassifierMixin, BaseEstimator):
    def features(self, X):
        return np.log(X.var(axis=2) + 1e-9)

    def fit(self, X, y):
        self.model_ = RidgeClassifier().fit(self.features(X), y)
        self.classes_ = self.model_.classes_
        return self

    def decision_function(self, X):
        return self.model_.decision_function(self.features(X))

    def predict(self, X):
        return self.model_.predict(self.features(X))


class Renames(Sound):
    def __init__(self, size=1):
        self.length = size


def tuned_by_hand():
    model = Sound()
    model.size = 3
    return model


class GivesNames(Sound):
    def predict(self, X):
        return np.array(["left", "right"])[super().predict(X)]


class Unseeded(Sound):
    def features(self, X):
        return super().features(X) + np.random.default_rng().normal(0, 0.01, X.shape[:2])


class Accumulates(Sound):
    def fit(self, X, y):
        self.seen_ = [*getattr(self, "seen_", []), (X, y)]
        return super().fit(*map(np.concatenate, zip(*self.seen_, strict=True)))


class SharesItsModel(Sound):
    def fit(self, X, y):
        SharesItsModel.model_ = Sound().fit(X, y).model_
        return self


class HoldsALock(Sound):
    def fit(self, X, y):
        self.lock_ = threading.Lock()
        return super().fit(X, y)


class Overwrites(Sound):
    def features(self, X):
        X -= X.mean(axis=2, keepdims=True)
        return super().features(X)


class Recentres(Sound):
    def features(self, X):
        return super().features(X) - super().features(X).mean(axis=0)


class LearnsAScale(TransformerMixin, BaseEstimator):
    per_trial = True

    def fit(self, X, y=None):
        self.scale_ = X.std()
        return self

    def transform(self, X):
        return X / self.scale_


class Binary(Sound):
    def fit(self, X, y):
        return super().fit(X, np.minimum(y, 1))


class Inverts(Sound):
    def features(self, X):
        return np.log(np.linalg.inv(X @ X.swapaxes(1, 2)).diagonal(axis1=1, axis2=2))


class ReadsTheOrder(Sound):
    def fit(self, X, y):
        self.in_blocks_ = (np.diff(y) >= 0).all()
        return super().fit(X, y)

    def predict(self, X):
        return np.arange(len(X)) * 2 // len(X) if self.in_blocks_ else super().predict(X)


class Blind(Sound):
    def features(self, X):
        return X[:, 1, :8]


def having(status, pipeline):
    found = mibench.check(pipeline)
    return found[found["status"] == status].set_index("check")["message"].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pipeline", "check", "words"),
    [
        (Renames, "cloning", "under its own name"),
        (tuned_by_hand, "cloning", "loses the attribute 'size'"),
        (GivesNames, "two classes", "not one of the labels"),
        (Unseeded, "determinism", "random_state"),
        (Accumulates, "refitting", "keeps something of the first"),
        (SharesItsModel, "refitting", "changes what another predicts"),
        (HoldsALock, "pickling", "lock"),
        (Overwrites, "input unchanged", "Work on a copy"),
        (Recentres, "independence", "adaptive = True"),
        (make_pipeline(LearnsAScale(), Sound()), "per_trial", "LearnsAScale says"),
        (Binary, "more classes", "only 2 of three"),
        (Inverts, "low rank", "Shrink"),
        (ReadsTheOrder, "noise", "72 of 72"),
        (Blind, "signal", "finds none"),
    ],
)
def test_a_planted_fault_fails_its_own_check_alone(pipeline, check, words):
    failed = having("failed", pipeline)
    assert list(failed) == [check]
    assert words in failed[check]


@pytest.mark.slow
def test_an_estimator_without_decision_values_passes_with_a_hint():
    class LabelsOnly(Sound):
        decision_function = property()

    assert having("failed", LabelsOnly) == {}
    assert "ROC-AUC would rest on" in having("passed", LabelsOnly)["two classes"]
    assert "ROC-AUC" not in having("passed", Sound)["two classes"]


def test_records_are_compared_field_by_field():
    records = np.array([(1e9, 1.0)], dtype=[("large", float), ("small", float)])
    changed = records.copy()
    changed["small"] += 0.01
    assert close(records, records.copy())
    assert not close(records, changed)


def test_declarations_are_shown_and_excuse_their_own_check():
    class Adaptive(Recentres):
        adaptive = True

    assert having("failed", Adaptive) == {}
    assert list(having("declared", Adaptive)) == ["independence"]
    assert list(having("declared", "dummy")) == ["signal"]


def test_a_pipeline_that_declines_everything_does_not_pass():
    class Declines(Sound):
        def fit(self, X, y):
            raise mibench.NotApplicableError("It needs Oz.")

    assert "It needs Oz." in having("failed", Declines)["two classes"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kinds"),
    [("logvar", "band power"), ("xcorr-svm", "coupling"), ("wave", "phase-locked")],
)
def test_each_planted_signal_is_of_one_kind(name, kinds):
    class Wave(Sound):
        def features(self, X):
            return X.reshape(len(X), -1)

    message = having("passed", {"logvar": Sound, "wave": Wave}.get(name, name))["signal"]
    assert message.startswith(f"It finds: {kinds}.")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "eegnet"])
def test_built_ins_pass(name):
    if name == "braindecode":
        pytest.importorskip("braindecode")
    assert having("failed", name) == {}


def test_exit_status_and_traceback(tmp_path):
    path = tmp_path / "broken.py"
    path.write_text(
        "from sklearn.svm import SVC\nclass Broken(SVC):\n  def fit(self, X, y):\n    return 1 / 0"
    )
    broken = CliRunner().invoke(app, ["check", f"{path}:Broken"])
    assert broken.exit_code == 1
    assert 'broken.py", line 4' in broken.stderr
    codes = [CliRunner().invoke(app, ["check", name]).exit_code for name in ("dummy", "dumy")]
    assert codes == [0, 2]

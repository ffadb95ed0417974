"""A user's own splits, against scikit-learn's folds and the scores of MOABB's evaluations."""

import warnings

import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from evaluation.people import arrays, as_dataset, people
from evaluation.toy import run
from moabb import evaluations
from moabb.evaluations import splitters
from moabb.evaluations.protocols import CrossSubjectMode
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from recordings import get_data, write_study
from sklearn import config_context
from sklearn import model_selection as selection
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import mibench

pytestmark = pytest.mark.usefixtures("offline")
CURVE = {"data_size": {"policy": "per_class", "value": [3, 6]}, "n_perms": [3, 2]}
SHARES = {"data_size": {"policy": "ratio", "value": [0.5, 1.0]}, "n_perms": 2}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    markers = np.random.default_rng(0).permutation(["T1", "T2"] * 12).tolist()
    return write_study(tmp_path_factory.mktemp("study"), subjects=3, sessions=2, markers=markers)


def tangents():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def stock(evaluation, card, folder, pipelines, **options):
    dataset = mibench.get_dataset(card)
    made = getattr(evaluations, f"{evaluation}Evaluation")(
        paradigm=mibench.get_paradigm(dataset),
        datasets=[dataset],
        random_state=42,
        hdf5_path=str(folder),
        **options,
    )
    return made.process(pipelines)


def assert_same_scores(ours, theirs, by=("pipeline", "subject", "session")):
    assert set(ours["status"]) == {"ok"}, set(ours["reason"])
    theirs = theirs.assign(session=theirs["session"].astype(int).rank(method="dense"))
    found, expected = (table.groupby(list(by))["score"].mean() for table in (ours, theirs))
    assert expected.std() > 0.01
    assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    "splitter",
    [
        selection.KFold(3),
        selection.StratifiedShuffleSplit(3, test_size=0.3, random_state=1),
        selection.RepeatedStratifiedKFold(n_splits=2, n_repeats=2, random_state=1),
        selection.TimeSeriesSplit(2),
        selection.GroupKFold(2),
        selection.PredefinedSplit([-1] * 10 + [0, 1] * 10),
    ],
    ids=lambda splitter: type(splitter).__name__,
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_a_splitter_of_scikit_learn_splits_each_session(splitter):
    X, y, subjects, sessions = arrays(1, 2, 30, effect=0.1)
    dataset = as_dataset(X, y, subjects, sessions, band=None)
    scores = run(dataset, "ts-lr", schemes=splitter, metric="accuracy").scores
    expected = [
        selection.cross_val_score(tangents(), X[own], y[own], groups=np.arange(30), cv=splitter)
        for own in (sessions == 1, sessions == 2)
    ]
    assert_allclose(scores["score"], np.mean(expected, axis=1))
    assert scores["scheme"].str.startswith(type(splitter).__name__).all()


OWN_SPLITTER = """
import numpy as np

class Ends:
    def split(self, X, y, groups=None):
        yield np.arange({0}), np.arange({0}, len(y))

splitter = Ends()
"""


@pytest.mark.slow
def test_a_splitter_in_a_file_runs_from_the_command_line_and_from_a_plan(study, tmp_path):
    X, y, _ = (part[:24] for part in get_data(study))
    file, plan, out = tmp_path / "my.py", tmp_path / "plan.yaml", tmp_path / "out"
    plan.write_text(
        f"datasets: ['{study}']\npipelines: [ts-lr]\n"
        "schemes: [{name: ends, splitter: my.py:Ends}]"
    )
    flags = ("--dataset", study, "--pipeline", "ts-lr", "--scheme", f"{file}:splitter")
    for size, words, name in ((10, flags, "my.py:splitter"), (14, (plan, "--jobs", 2), "ends")):
        file.write_text(OWN_SPLITTER.format(size))
        done = command("run", *words, "--out", out)
        assert done.exit_code == 0, done.stderr
        first = pd.read_csv(out / "scores.csv").iloc[0]
        expected = tangents().fit(X[:size], y[:size]).score(X[size:], y[size:])
        assert (first["scheme"], first["samples_test"]) == (name, 24 - size)
        assert first["accuracy"] == pytest.approx(expected)


def test_an_unseeded_splitter_follows_the_runs_seed():
    dataset, splitter = people(n_subjects=1), selection.KFold(2, shuffle=True)
    hashes = [
        run(dataset, ["dummy", "mdm"], schemes=splitter, seed=seed).scores["split_hash"]
        for seed in (1, 1, 2)
    ]
    assert hashes[0].nunique() == 2  # one for each session, whatever the pipeline
    assert list(hashes[0]) == list(hashes[1]) != list(hashes[2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("evaluation", "options", "scheme"),
    [
        ("WithinSession", {}, splitters.WithinSessionSplitter(random_state=42)),
        ("WithinSubject", {}, splitters.WithinSubjectSplitter(random_state=42)),
        ("WithinSubject", {}, "within-subject"),
        ("WithinSubject", {"n_splits": 3}, {"name": "within-subject", "folds": 3}),
        ("CrossSession", {}, splitters.CrossSessionSplitter()),
        ("CrossSubject", {}, splitters.CrossSubjectSplitter()),
        ("CrossSubject", {"cs_mode": "train_trialwise"}, splitters.CrossSubjectSplitter()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_scores_equal_those_of_moabbs_evaluation(study, tmp_path, evaluation, options, scheme):
    theirs = stock(evaluation, study, tmp_path, {"ts-lr": tangents()}, **options)
    assert_same_scores(run(study, "ts-lr", schemes=[scheme]).scores, theirs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "sizes"), [(CURVE, "3 per class,6 per class"), (SHARES, "50%,100%")]
)
def test_learning_curves_equal_moabbs(study, tmp_path, curve, sizes):
    kind = splitters.LearningCurveSplitter
    models = {"ts-lr": tangents()}
    theirs = stock("WithinSession", study, tmp_path, models, cv_class=kind, cv_kwargs=curve)
    nested = splitters.WithinSessionSplitter(cv_class=kind, random_state=42, **curve)
    for splitter in (nested, kind(random_state=42, **curve)):
        ours = run(study, "ts-lr", schemes=splitter).scores
        ours["data_size"] = ours["train"].map(sizes.split(",").index)
        assert_same_scores(ours, theirs, by=("data_size", "subject", "session"))


def log_power(X):
    return np.log(X.var(axis=2))


class Adapted(ClassifierMixin, BaseEstimator):
    """Written for MOABB's modes: each thing that it is given moves its scores."""

    def fit(
        self,
        X,
        y,
        subjects=None,
        X_target_unlabeled=None,
        X_target_labeled=None,
        y_target_labeled=None,
    ):
        features, self.scale_ = log_power(X), 1
        for subject in np.unique(subjects):
            features[subjects == subject] -= features[subjects == subject].mean(axis=0)
        if X_target_unlabeled is not None:
            self.scale_ = log_power(X_target_unlabeled).std(axis=0) ** 3
        if X_target_labeled is not None:
            own = log_power(X_target_labeled)
            features, y = np.r_[features, 3 * (own - own.mean(axis=0))], np.r_[y, y_target_labeled]
        self.model_ = LogisticRegression().fit(features, y)
        self.classes_ = self.model_.classes_
        return self

    def decision_function(self, X):
        return self.model_.decision_function(log_power(X) / self.scale_)

    def predict(self, X):
        return (self.decision_function(X) > 0).astype(int)


class Rescaled(TransformerMixin, BaseEstimator):
    """It follows the covariances, and gets the target's trials raw unless they are transformed."""

    def fit(self, X, y=None, X_target_unlabeled=None):
        own = X if X_target_unlabeled is None else X_target_unlabeled
        self.gains_ = 1 + np.abs(own).mean(axis=(0, 2)) % 1
        return self

    def transform(self, X):
        return np.log(X.diagonal(axis1=1, axis2=2)) * self.gains_**4


def written_for_moabb():
    keys = ("subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled")
    with config_context(enable_metadata_routing=True):
        step = Rescaled().set_fit_request(X_target_unlabeled=True)
        steps = (Covariances("oas"), step, LogisticRegression())
        return {
            "adapted": Adapted().set_fit_request(**dict.fromkeys(keys, True)),
            "raw": make_pipeline(*steps),
            "plain": tangents(),
        }, make_pipeline(*steps, transform_input=["X_target_unlabeled"])


@pytest.mark.slow
@pytest.mark.parametrize("mode", [mode for mode in CrossSubjectMode if not mode.trialwise])
def test_estimators_for_moabbs_transfer_modes_score_as_there(study, tmp_path, mode):
    models, transforming = written_for_moabb()
    models["transformed"] = transforming
    theirs = stock("CrossSubject", study, tmp_path, models, cs_mode=mode)
    splitter = splitters.CrossSubjectSplitter(
        calibration_size=mode.calibration_size, calibration_labeled=mode.calibration_labeled
    )
    ours = run(study, models, schemes=splitter, probe=mode.calibration_size == 1).scores
    assert_same_scores(ours, theirs)
    saw_test_trials = set(models) - {"plain"} if mode.calibration_size == 1 else set()
    assert set(ours["pipeline"][ours["adaptive"]]) == saw_test_trials


def test_moabbs_cross_dataset_splitter_leaves_each_dataset_out():
    made = [arrays(2, 1, effect=0.1, seed=seed) for seed in (0, 1)]
    datasets = [as_dataset(*own, name=n, band=None) for n, own in zip("AB", made, strict=True)]
    splitter = splitters.CrossDatasetSplitter()
    scores = run(datasets, "ts-lr", schemes=splitter, metric="accuracy").scores
    expected = [
        tangents().fit(*train[:2]).score(X[subjects == subject], y[subjects == subject])
        for train, (X, y, subjects, _) in (made[::-1], made)
        for subject in (1, 2)
    ]
    assert_allclose(scores["score"], expected)


class Given:
    def __init__(self, *parts):
        self.parts = parts

    def split(self, X, y, groups=None):
        yield self.parts


class Restless:
    def split(self, X, y, groups=None):
        yield np.split(np.random.default_rng().permutation(len(y)), 2)


class ShowsLabels:
    def split(self, y, metadata):
        yield np.arange(20), np.arange(20, 30), np.arange(24, 40)

    def get_metadata(self):
        return {"calibration_labeled": True}


@pytest.mark.parametrize(
    ("splitter", "reason"),
    [
        (selection.KFold(4, shuffle=True), "puts epochs of one cue on both sides"),
        (splitters.WithinSessionSplitter(), "puts epochs of one cue on both sides"),
        (splitters.WithinSubjectSplitter(), "puts epochs of one cue on both sides"),
        (Given(range(22), range(20, 40)), "tests on trials that it trains on"),
        (Given(range(20), range(-24, 0)), "tests on trials that it trains on"),
        (ShowsLabels(), "tests on trials that it trains on"),
        (Restless(), "gives other folds each time"),
        (Given(range(20), range(20, 50)), "raised IndexError"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_split_that_leaks_is_refused_with_the_reason(splitter, reason):
    X, _, subjects, sessions = arrays(1, 1, 40)
    cues = np.arange(40) // 2
    dataset = as_dataset(X, cues % 2, subjects, sessions, groups=cues)
    scores = run(dataset, "mdm", schemes=[splitter, mibench.CueKFold(2)]).scores
    refused = scores[scores["status"] != "ok"]
    assert (len(scores), list(refused["status"])) == (2, ["failed"])
    assert reason in refused["reason"].item()
    assert refused["score"].isna().all()


def test_the_refusals_advice_for_moabbs_splitters_works():
    X, _, subjects, sessions = arrays(1, 1, 40)
    cues = np.arange(40) // 2
    dataset = as_dataset(X, cues % 2, subjects, sessions, groups=cues)
    splitter = splitters.WithinSessionSplitter(cv_class=mibench.CueKFold, groups="group")
    results = run(dataset, "mdm", schemes=[splitter, "within-subject"])
    assert list(results.scores["status"]) == ["ok", "ok"]
    tested = results.predictions
    assert tested.groupby(["scheme", tested["trial"] // 2])["fold"].nunique().eq(1).all()


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"splitter": 3}, "is no splitter"),
        ({"name": "transfer", "splitter": selection.KFold()}, "a built-in scheme's name"),
        ({"splitter": selection.KFold(), "folds": 3}, "takes no settings"),
        ([Given(range(9), [10]), Given(range(8), [10])], "both named"),
    ],
)
def test_what_is_no_usable_splitter_stops_the_run(scheme, message):
    if isinstance(scheme, list):
        scheme = [{"name": "mine", "splitter": own} for own in scheme]
    with pytest.raises(mibench.InputError, match=message):
        run(people(n_subjects=1), "dummy", schemes=scheme)


@pytest.mark.slow
def test_noise_is_at_chance():
    schemes = [
        "within-subject",
        selection.StratifiedShuffleSplit(3, test_size=0.5),
        splitters.WithinSubjectSplitter(2),
        splitters.CrossSubjectSplitter(calibration_size=0.5, calibration_labeled=True),
        splitters.CrossSubjectSplitter(calibration_size=1.0),
    ]
    models = {"ts": "ts-lr", "adapted": Adapted()}
    scores = run(people(n_trials=80), models, schemes=schemes, probe=False).scores
    means = scores.groupby(["scheme", "pipeline"])["score"].mean()
    assert_allclose(means, [0.5] * 10, atol=0.09)


def test_the_audit_follows_a_splitter_whose_folds_change(study, tmp_path, monkeypatch):
    settings = {"datasets": study, "pipelines": "mdm", "schemes": Leading(), "subjects": 1}
    for size in (10, 14):
        monkeypatch.setattr(Leading, "size", size)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mibench.MibenchWarning)
            rows = mibench.audit(permutations=20, out=tmp_path, **settings)
        expected = run(study, "mdm", schemes=Leading(), subjects=1).scores["score"].mean()
        assert rows["score"][rows["check"] == "permutation"].item() == pytest.approx(expected)


class Leading:
    size = 0

    def split(self, X, y, groups=None):
        yield np.arange(self.size), np.arange(self.size, len(y))

"""What a step may know of its training trials, wherever it sits, and what it may never know."""

import re

import numpy as np
import pytest
from evaluation.people import arrays, as_dataset, people
from evaluation.toy import run, write_study
from moabb.evaluations.splitters import CrossSubjectSplitter, WithinSubjectSplitter
from numpy.testing import assert_allclose
from pyriemann.estimation import Covariances
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import AdaBoostClassifier, StackingClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, RandomizedSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import mibench
from mibench.estimators import OneVsOne, TaskTree

KEYS = ("subjects", "sessions", "runs", "groups", "is_target")
TASKS = ("a", "b", "c")
BOOST = AdaBoostClassifier(n_estimators=1)  # it refuses all routing


def labelled_people():
    """Each trial's first samples spell its subject, session, run and cue."""
    subjects, sessions, runs, cues, _ = np.indices((2, 2, 2, 6, 2)).reshape(5, -1)
    places = [subjects, 2 * subjects + sessions, 4 * subjects + 2 * sessions + runs]
    places.append(6 * places[-1] + cues)
    X = np.random.default_rng(0).normal(0, 10, (len(cues), 2, 16))
    X[:, 0, :4] = np.transpose(places)
    where = {"subjects": subjects + 1, "sessions": sessions + 1, "runs": runs + 1}
    card = {"sfreq": 16, "unit": "uV", "band": None, "groups": places[-1]}
    return mibench.dataset_from_arrays(X, np.array(TASKS)[cues % 3], **where, **card)


def places(X):
    return X[:, 0, :4]


def require(holds, fault):
    """For estimators, whose fingerprints would take in all of pytest with an ``assert``."""
    if not holds:
        raise AssertionError(fault)


def require_true(X, context):
    """Each key must group the trials as the places written in them do."""
    for key, truth in zip(KEYS[:4], X.T, strict=True):
        pairs = set(zip(context[key], truth, strict=True))
        require(len(pairs) == len(set(context[key])) == len(set(truth)), f"{key} is wrong")
    require(np.array_equal(context["is_target"], X[:, 0] == 0), "is_target is wrong")


class Guesser(ClassifierMixin, BaseEstimator):
    def __init__(self, knob=0):
        self.knob = knob

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return self.classes_[np.zeros(len(X), dtype=int)]

    def predict_proba(self, X):
        return np.full((len(X), len(self.classes_)), 1 / len(self.classes_))


class Witness(Guesser):
    def fit(self, X, y, subjects=None, sessions=None, runs=None, groups=None, is_target=None):
        require_true(X, locals())
        return super().fit(X, y)


class RoutedWitness(Guesser):
    def fit(self, X, y, who=None, day=None, block=None, cue=None, own=None):
        require_true(X, dict(zip(KEYS, (who, day, block, cue, own), strict=True)))
        return super().fit(X, y)


class Passing(TransformerMixin, BaseEstimator):
    def transform(self, X):
        return X

    def __sklearn_is_fitted__(self):
        return True


class WitnessStep(Passing):
    def fit(self, X, y=None, subjects=None, sessions=None, runs=None, groups=None, is_target=None):
        require_true(X, locals())
        return self


class RoutedWitnessStep(Passing):
    def fit(self, X, y=None, who=None, day=None, block=None, cue=None, own=None):
        require_true(X, dict(zip(KEYS, (who, day, block, cue, own), strict=True)))
        return self


class Outer(Guesser):
    """A user's wrapper, which hands on whatever it gets."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, X, y, **given):
        clone(self.inner).fit(X, y, **given)
        return super().fit(X, y)


def routed(step):
    aliases = dict(zip(("who", "day", "block", "cue", "own"), KEYS, strict=True))
    with config_context(enable_metadata_routing=True):
        return step.set_fit_request(**aliases)


def search(model, cv, grid=None):
    name = next(key for key in model.get_params() if key.endswith("knob"))
    return GridSearchCV(model, grid or {name: [0, 1]}, cv=cv, error_score="raise")


def nestings(last, step):
    inner = make_pipeline(step, last)
    columns = ColumnTransformer([("all", step, slice(4))])
    models = {
        "last": last,
        "first": make_pipeline(step, "passthrough", Guesser()),
        "nested": make_pipeline(make_pipeline(make_pipeline(step)), inner),
        "union": make_pipeline(make_union(step, make_pipeline(step)), Guesser()),
        "columns": make_pipeline(columns, Guesser()),
        "search": search(last, 2),
        "group search": search(inner, GroupKFold(2)),
        "cue search": search(make_pipeline(make_union(step), last), mibench.CueKFold(2)),
        "search in search": search(search(inner, GroupKFold(2)), 2, {"refit": [True]}),
        "random search": RandomizedSearchCV(
            last, {"knob": [0]}, n_iter=1, cv=GroupKFold(2), error_score="raise"
        ),
        "pairs": OneVsOne(inner),
        "search in pairs": OneVsOne(search(inner, mibench.CueKFold(2))),
        "pairs in search": search(OneVsOne(inner), GroupKFold(2)),
        "tree": TaskTree((("a", "b"), "c"), inner, tasks=TASKS),
        "vote": VotingClassifier([("one", inner), ("other", Guesser())], voting="soft"),
        "calibrated": CalibratedClassifierCV(inner, cv=GroupKFold(2)),
        "rest": OneVsRestClassifier(inner),
        "wrapper": Outer(inner),
        "wrapper in search": search(Outer(inner), GroupKFold(2)),
    }
    return {name: make_pipeline(FunctionTransformer(places), m) for name, m in models.items()}


def first_subjects_failures(models, **settings):
    scores = run(labelled_people(), models, schemes="transfer", train="4", **settings).scores
    own, others = (scores[scores["subject"].eq("1") == side] for side in (True, False))
    assert set(own["pipeline"]) == set(models)
    # The witnesses take the first subject for the target, so the others show that they object.
    missed = others[~others["reason"].str.contains("is_target is wrong")]
    faulty = own[own["status"].ne("ok") | own["reason"].str.contains("asks for")]
    return {
        row.pipeline: row.reason[-200:] for rows in (missed, faulty) for row in rows.itertuples()
    }


@pytest.mark.slow
@pytest.mark.parametrize(("by_name", "routing"), [(True, False), (True, True), (False, False)])
def test_every_key_reaches_any_depth_with_the_values_of_the_trials_there(by_name, routing):
    steps = (Witness(), WitnessStep())
    if not by_name:
        steps = routed(RoutedWitness()), routed(RoutedWitnessStep())
    with config_context(enable_metadata_routing=routing):
        faults = first_subjects_failures(nestings(*steps), probe=False)
    assert not faults, str(faults)


@pytest.mark.slow
def test_requests_reach_the_workers_also_from_a_function_that_makes_them():
    def made():
        return make_pipeline(FunctionTransformer(places), Witness().set_fit_request(runs=True))

    models = nestings(routed(RoutedWitness()), WitnessStep())
    chosen = {name: models[name] for name in ("group search", "search in pairs")}
    with config_context(enable_metadata_routing=True):
        assert not first_subjects_failures(chosen | {"made": made}, jobs=2)


@pytest.mark.parametrize("cv", [GroupKFold(3), mibench.CueKFold(3)])
def test_a_search_keeps_each_cue_on_one_side_of_its_inner_folds(cv):
    class Wary(Guesser):
        def fit(self, X, y):
            self.cues_ = set(places(X)[:, 3])
            return super().fit(X, y)

        def score(self, X, y):
            return len(self.cues_ & set(places(X)[:, 3]))

    models = {"whole": search(Wary(), cv), "cut": search(Wary(), KFold(3, shuffle=True))}
    results = run(labelled_people(), models, schemes="cross-session", subjects=1, probe=False)
    shared = {name: results.model(name, "1", "1", 0).best_score_ for name in models}
    assert shared["whole"] == 0 < shared["cut"]


def test_a_candidate_in_a_grid_gets_what_it_asks_for_or_is_told():
    base = Pipeline([("places", FunctionTransformer(places)), ("last", Guesser())])
    model = GridSearchCV(base, {"last": [Witness()]}, cv=2, error_score="raise")
    served = clone(model).set_params(estimator__last=Witness(1))
    assert not first_subjects_failures({"served": served}, probe=False)
    model.set_params(param_grid={"last": [Optional()]})
    assert "GridSearchCV does not pass it on" in only_cell(model, labelled_people()).reason


class Required(Guesser):
    def fit(self, X, y, subjects, sample_weight=None):
        return super().fit(X, y)


class Optional(Guesser):
    def fit(self, X, y, subjects=None, sample_weight=None):
        return super().fit(X, y)


class Cued(Guesser):
    def fit(self, X, y, groups=None):
        return super().fit(X, y)


class Misspelt(Guesser):
    def fit(self, X, y, subject=None):
        return super().fit(X, y)


class Unknown(Guesser):
    def fit(self, X, y, ages):
        return super().fit(X, y)


class Calibrated(Guesser):
    def fit(self, X, y, X_target_labeled, y_target_labeled):
        return super().fit(X, y)


class MayCalibrate(Guesser):
    def fit(self, X, y, X_target_unlabeled=None):
        return super().fit(X, y)


class Deaf(Outer):
    def fit(self, X, y):
        return super().fit(X, y)


def flat(X):
    return X[:, 0]


def only_cell(model, dataset=None):
    dataset = dataset or people(n_subjects=1, n_sessions=1)
    return run(dataset, {"mine": model}, folds=2, probe=False).scores.iloc[0]


@pytest.mark.parametrize(
    ("model", "status", "reason"),
    [
        (Deaf(Required()), "failed", "Required asks for 'subjects', .*Deaf does not pass it on"),
        (Deaf(Optional()), "ok", "Optional asks for 'subjects', .*Deaf does not pass it on"),
        (search(Deaf(Optional()), 2), "ok", "Deaf does not pass it on"),
        (Deaf(search(Guesser(), GroupKFold(2))), "failed", "GroupKFold asks for 'groups'"),
        (StackingClassifier([("a", Guesser())], Optional()), "ok", "StackingClassifier does not"),
        (StackingClassifier([("a", Optional())]), "ok", "StackingClassifier does not pass it on"),
        (search(StackingClassifier([("a", Cued())], cv=2), GroupKFold(2)), "ok", "Cued asks"),
        (search(VotingClassifier([("a", Cued()), ("b", BOOST)]), GroupKFold(2)), "ok", "Cued asks"),
        (VotingClassifier([("a", Cued()), ("b", BOOST)]), "ok", "VotingClassifier does not"),
        (AdaBoostClassifier(Required()), "failed", "AdaBoostClassifier does not pass it on"),
        (Misspelt(), "ok", "asks for 'subject', .*Did you mean 'subjects'"),
        (Unknown(), "failed", "Unknown asks for 'ages', and does not get it"),
        (Calibrated(), "skipped", "this split sets no such trials aside"),
        (MayCalibrate(), "ok", "'X_target_unlabeled', and this split sets no such trials aside"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_step_that_cannot_get_what_it_asks_for_is_told(model, status, reason):
    cell = only_cell(make_pipeline(FunctionTransformer(flat), model))
    assert cell.status == status, cell.reason
    assert re.search(reason, cell.reason)


class Counts(Guesser):
    """Predicts the second class if it is told of several sessions."""

    def fit(self, X, y, sessions=None):
        self.several_ = sessions is not None and len(set(sessions)) > 1
        return super().fit(X, y)

    def predict(self, X):
        return np.full(len(X), int(self.several_))


def test_a_changed_request_is_obeyed_and_not_served_from_the_store(tmp_path):
    card, found = write_study(tmp_path), []
    for request in (True, False, "subjects", "runs"):
        with config_context(enable_metadata_routing=True):
            model = Counts().set_fit_request(sessions=request)
        results = run(card, model, schemes="cross-subject", out=tmp_path / "out", probe=False)
        found += set(results.predictions["predicted"])
    assert found == ["right", "left", "left", "right"]


class Snoop(Guesser):
    """Looks up each tested trial's label in all that it was given, and else goes by its place."""

    def fit(
        self,
        X,
        y,
        subjects=None,
        sessions=None,
        runs=None,
        groups=None,
        is_target=None,
        X_target_labeled=None,
        y_target_labeled=None,
        X_target_unlabeled=None,
    ):
        for given in (X, y, subjects, sessions, runs, groups, is_target, y_target_labeled):
            require_alone(given)
        require({*map(len, (X, y, subjects, sessions, runs, groups))} == {len(X)}, "more rows")
        self.known_ = dict(zip(map(bytes, X), y, strict=True))
        if X_target_labeled is not None:
            self.known_ |= zip(map(bytes, X_target_labeled), y_target_labeled, strict=True)
        return super().fit(X, y)

    def predict(self, X):
        require_alone(X)
        require(self.known_.keys().isdisjoint(map(bytes, X)), "it knows a tested trial's label")
        return (np.arange(len(X)) >= len(X) / 2).astype(int)


def require_alone(given):
    """A view would lead to the array that it was cut from."""
    require(given is None or given.base is None or given.base.size == given.size, "a view")


@pytest.mark.slow
def test_an_estimator_that_looks_for_test_labels_finds_none():
    modes = [(0.2, False), (1.0, False), (0.2, True), (0.5, True)]
    schemes = [
        *("within-session", "within-subject", "cross-session", "cross-subject", "cross-run"),
        *("forward", "blockwise", "cross-dataset", KFold(2), WithinSubjectSplitter(2)),
        {"name": "holdout", "train": "session=1", "test": "session=2"},
        *({"name": name, "train": "3"} for name in ("transfer", "calibration", "learning-curve")),
        *(CrossSubjectSplitter(calibration_size=n, calibration_labeled=on) for n, on in modes),
    ]
    datasets = []
    for seed, name in enumerate("AB"):
        X, y, subjects, sessions = arrays(2, 2, 60, seed=seed, n_times=16)
        runs = np.arange(len(y)) // 30 % 2
        datasets.append(as_dataset(X, y, subjects, sessions, name=name, runs=runs, band=None))
    scores = run(datasets, Snoop(), schemes=schemes, probe=False).scores
    assert set(scores["status"]) == {"ok"}, set(scores["reason"])
    accuracies = scores.groupby("scheme")["accuracy"].mean()
    assert len(accuracies) == len(schemes)
    assert_allclose(accuracies, 0.5, atol=0.1)


def test_under_transfer_the_calibration_trials_come_apart_to_a_step_that_asks_so():
    class Keeps(Guesser):
        def fit(self, X, y, X_target_labeled, y_target_labeled):
            self.given_ = X, X_target_labeled, y_target_labeled
            return super().fit(X, y)

    X, y, subjects, sessions = arrays(n_subjects=2)
    dataset = as_dataset(X, y, subjects, sessions, band=None)
    results = run(dataset, Keeps(), schemes="transfer", train="2", probe=False)
    others, own, labels = results.model("Keeps", "1", "2", 0).given_
    first = np.sort([np.flatnonzero(y == label)[:2] for label in (0, 1)], axis=None)
    assert_allclose(others, X[subjects == 2])
    assert_allclose(own, X[first])
    assert list(labels) == list(y[first])


@pytest.mark.parametrize(
    ("band", "own", "stated"),
    [("8-20", {}, (8, 20)), ("8-20", {"band": "4-12"}, (4, 12)), ("none", {}, (0, 32))],
)
def test_info_states_the_band_that_was_applied(band, own, stated):
    def made(info):
        return Guesser((info["highpass"], info["lowpass"]))

    models = {"mine": {"base": made, **own}}
    results = run(people(n_subjects=1, n_sessions=1), models, bands=band, probe=False)
    assert results.model("mine", "1", "1", 0).knob == stated


FITS = []


class Drifting(Guesser):
    """Each batch moves the mean that it subtracts, for good."""

    adaptive = True

    def fit(self, X, y):
        FITS.append(len(X))
        self.mean_ = X[:, 0].std(axis=1).mean()
        return super().fit(X, y)

    def predict(self, X):
        power = X[:, 0].std(axis=1)
        self.mean_ = (self.mean_ + power.max()) / 2
        return (power > self.mean_).astype(int)


class Uncopyable(Drifting):
    def __deepcopy__(self, memo):
        raise TypeError("It holds a lock.")


@pytest.mark.parametrize(("kind", "fits"), [(Drifting, 2), (Uncopyable, 6)])
def test_an_adaptive_model_is_fitted_once_and_each_session_starts_from_that_fit(kind, fits):
    X, y, subjects, sessions = arrays(2, 3, effect=0.3)
    FITS.clear()
    dataset = as_dataset(X, y, subjects, sessions, band=None)
    results = run(dataset, kind(), schemes="cross-subject", probe=False)
    assert len(FITS) == fits
    assert results.scores["adaptive"].all()
    fresh = [
        kind().fit(X[subjects != s], y[subjects != s]).predict(X[(subjects == s) & (sessions == n)])
        for s in (1, 2)
        for n in (1, 2, 3)
    ]
    assert list(results.predictions["predicted"].eq("right")) == list(np.concatenate(fresh))


class Centred(TransformerMixin, BaseEstimator):
    def fit(self, X, y, subjects, is_target, X_target_unlabeled=None):
        self.mean_ = X[is_target].mean(axis=0)
        return self

    def transform(self, X):
        return (X - self.mean_).reshape(len(X), -1)


def searched():
    steps = make_pipeline(Centred(), StandardScaler(), LogisticRegression())
    grid = GridSearchCV(steps, {"logisticregression__C": [0.1, 1]}, cv=mibench.CueKFold(2))
    return make_pipeline(Covariances("oas"), grid)


@pytest.mark.slow
@pytest.mark.parametrize("pipeline", [searched, "rct-ts-lr", "ea-csp-lda", "mdwm"])
def test_check_passes_estimators_that_ask(pipeline):
    found = mibench.check(pipeline)
    assert set(found["status"]) <= {"passed", "declared"}, list(found["message"])
    assert set(found["check"][found["status"] == "declared"]) <= {"independence"}


def test_check_says_what_a_run_would_of_a_request_that_cannot_be_met():
    found = mibench.check(Deaf(Required())).set_index("check")
    assert "Deaf does not pass it on" in found["message"]["two classes"]


def test_what_scikit_learn_requests_by_default_is_not_missed():
    model = make_pipeline(FunctionTransformer(flat), StandardScaler(), LogisticRegression())
    cell = only_cell(model)
    assert cell.status == "ok" and "asks for" not in cell.reason

"""The classifiers against the plain scikit-learn way."""

import pickle

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.multiclass import OneVsOneClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from mibench import estimators as est
from mibench.estimators import _libsvm, _rbf_svm, _svm
from mibench.estimators._base import fitted_clone
from mibench.estimators._standard_svm import StandardSVM

GRID = [2.0**power for power in (-10, -3, 0, 4, 7, 10)]
TREE = (("a", "e"), (("b", "d"), "c"))


def blobs(n_trials, n_features, n_classes=2, seed=0):
    """Return training features, their labels, and test features."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(n_trials) % n_classes)
    centres = rng.normal(0, 0.7, (n_classes, n_features))
    train, test = centres[y] + rng.normal(size=(2, n_trials, n_features))
    return train, y, test


@pytest.mark.slow
@pytest.mark.parametrize(("n_trials", "n_features"), [(40, 2), (33, 4), (30, 40), (7, 3)])
def test_grid_svm_equals_grid_search(n_trials, n_features):
    X, y, test = blobs(n_trials, n_features)
    grid = {"C": GRID, "gamma": GRID[:4]}
    plain = GridSearchCV(SVC(), grid, cv=min(5, n_trials // 2)).fit(X, y)
    quick = est.GridSVM(GRID, GRID[:4]).fit(X, y)
    np.testing.assert_array_equal(quick.cv_scores_.ravel(), plain.cv_results_["mean_test_score"])
    assert {"C": quick.C_, "gamma": quick.gamma_} == plain.best_params_
    np.testing.assert_allclose(quick.decision_function(test), plain.decision_function(test), 1e-6)
    np.testing.assert_array_equal(quick.predict(test), plain.predict(test))


@pytest.mark.parametrize("constant", [np.s_[:0], np.s_[:1], np.s_[:]])
@pytest.mark.parametrize(("n_trials", "n_features"), [(135, 10), (33, 4), (30, 40), (4, 2)])
def test_standard_svm_equals_a_scaler_and_svc(n_trials, n_features, constant):
    X, y, test = blobs(n_trials, n_features)
    X[:, constant] = test[:, constant] = 0.1
    plain, quick = make_pipeline(StandardScaler(), SVC()).fit(X, y), StandardSVM().fit(X, y)
    expected = plain.decision_function(test)
    np.testing.assert_allclose(quick.decision_function(test), expected, atol=1e-9)
    np.testing.assert_array_equal(quick.predict(test), plain.predict(test))


def test_a_fitted_clone_is_the_pipelines_own_fit_and_leaves_it_unfitted():
    X, y, test = blobs(30, 6)
    pipeline = make_pipeline(est.DaviesBouldinSelector(3), est.OverallScaler(), est.GramLDA())
    quick = fitted_clone(pipeline, X, y)
    assert not any(name.endswith("_") for step in pipeline for name in vars(step))
    expected = pipeline.fit(X, y).decision_function(test)
    np.testing.assert_array_equal(quick.decision_function(test), expected)


@pytest.mark.slow
def test_stopping_early_gives_every_solution_bit_for_bit(monkeypatch):
    solve, calls = _libsvm.fastest_solver(), []
    monkeypatch.setattr(_svm, "fastest_solver", lambda: lambda *a: calls.append(1) or solve(*a))
    Cs = [2.0**power for power in range(10, -11, -1)]
    for seed in range(60):
        X, y, _ = blobs(30, 3, seed=seed)
        kernel = np.exp(-(2.0 ** (seed % 8 - 4)) * np.sum((X[:, None] - X) ** 2, axis=2))
        weights, intercepts = _svm._solve_each_C(kernel, y * 1.0, Cs)
        expected = [solve(kernel, y * 1.0, C) for C in Cs]
        np.testing.assert_array_equal(weights, [solution[0] for solution in expected])
        np.testing.assert_array_equal(intercepts, [solution[1] for solution in expected])
    assert len(calls) < 60 * len(Cs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_solver_gives_libsvms_bits(seed):
    pytest.importorskip("numba")
    compiled = _svm._fastest_sweep()
    assert compiled is not _svm._solve_each_C
    X, y, _ = blobs([4, 17, 60, 101][seed % 4], 1 + seed % 5, 3, seed)
    order = np.argsort(y > seed % 2, kind="stable")  # unequal classes
    X, labels = X[order].round(seed % 3 * 2), (y[order] > seed % 2) * 1.0  # rounding makes ties
    Cs = np.random.default_rng(seed).permutation(2.0 ** np.arange(-10, 11, 2)) * (1 + seed % 2 / 3)
    for gamma in 2.0 ** np.arange(-10, 11, 2):
        kernel = np.exp(-gamma * np.sum((X[:, None] - X) ** 2, axis=2))
        weights, intercepts = compiled(kernel, labels, Cs)
        expected = [_libsvm.fastest_solver()(kernel, labels, C) for C in Cs]
        np.testing.assert_array_equal(weights, [solution[0] for solution in expected])
        np.testing.assert_array_equal(intercepts, [solution[1] for solution in expected])


def test_without_numba_and_the_private_api_svc_gives_the_same(monkeypatch):
    X, y, test = blobs(30, 3)
    direct = est.GridSVM(GRID, [0.1, 1]).fit(X, y)
    assert _libsvm.fastest_solver() is not _libsvm.solve_with_svc

    def gone(name):
        raise ImportError(name)

    monkeypatch.setattr(_libsvm, "import_module", gone)
    monkeypatch.setattr(_svm, "import_module", gone)
    monkeypatch.setattr(_svm, "_fastest_sweep", _svm._fastest_sweep.__wrapped__)
    for module in (_svm, _rbf_svm):
        monkeypatch.setattr(module, "fastest_solver", _libsvm.fastest_solver.__wrapped__)
    assert _svm.fastest_solver() is _libsvm.solve_with_svc
    public = est.GridSVM(GRID, [0.1, 1]).fit(X, y)
    np.testing.assert_array_equal(public.cv_scores_, direct.cv_scores_)
    np.testing.assert_array_equal(public.decision_function(test), direct.decision_function(test))


@pytest.mark.parametrize("most_kernel_rows", [10, 8000])
def test_a_large_set_is_searched_in_part_and_fitted_whole(monkeypatch, most_kernel_rows):
    monkeypatch.setattr(_rbf_svm, "MOST_KERNEL_ROWS", most_kernel_rows)
    X, y, test = blobs(38, 3)
    with pytest.warns(UserWarning, match="searched on about 20 evenly spaced") as caught:
        svm = est.GridSVM(GRID, GRID, max_search_trials=20).fit(X, y)
    warning = pickle.loads(pickle.dumps(caught[0].message))
    assert warning.brief.endswith("the final model was fitted on all.")
    assert str(warning) == f"{warning.brief} Set max_search_trials=None to search on all."
    rows = np.sort(np.r_[np.flatnonzero(y == 0)[::2], np.flatnonzero(y == 1)[::2]])
    subset = est.GridSVM(GRID, GRID).fit(X[rows], y[rows])
    np.testing.assert_array_equal(svm.cv_scores_, subset.cv_scores_)
    whole = SVC(C=svm.C_, gamma=svm.gamma_).fit(X, y)
    np.testing.assert_allclose(svm.decision_function(test), whole.decision_function(test), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (lambda svm: svm, lambda model: model),
        (est.OneVsOne, lambda model: model.classifiers_[0, 1]),
        (lambda svm: est.TaskTree((0, 1), svm), lambda model: model.nodes_[0][1]),
    ],
    ids=["alone", "one-vs-one", "tree"],
)
def test_grid_svm_keeps_each_cue_on_one_side(wrap, unwrap):
    """Copies of a cue reward the γ that memorises, unless they stay together."""
    groups = np.tile(np.arange(20), 3)
    X, y = (part[groups] for part in blobs(20, 3)[:2])
    steps = make_pipeline(est.OverallScaler(), est.GridSVM(GRID, GRID))
    apart, mixed = (unwrap(fitted_clone(wrap(steps), X, y, groups=g))[-1] for g in (groups, None))
    plain = GridSearchCV(SVC(), {"C": GRID, "gamma": GRID}, cv=StratifiedGroupKFold(5))
    expected = plain.fit(X / X.std(), y, groups=groups).cv_results_["mean_test_score"]
    np.testing.assert_allclose(apart.cv_scores_.ravel(), expected)
    assert mixed.cv_scores_.max() == 1 > apart.cv_scores_.max()


def test_a_class_of_one_trial_skips_the_search_and_says_so():
    with pytest.warns(UserWarning, match="too few training cues"):
        svm = est.GridSVM().fit([[0.0], [1.0], [1.1]], [0, 1, 1])
    assert (svm.C_, svm.gamma_) == (1, 1)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("shape", [(33, 3000), (41, 40), (90, 12), (30, 3)])
@pytest.mark.parametrize("degenerate", [False, True])
def test_lda_equals_the_svd_solver(shape, n_classes, degenerate):
    X, y, test = blobs(*shape, n_classes)
    if degenerate:
        X[:, 0], X[:, 1] = 0, X[:, 2]
    plain, quick = LDA().fit(X, y), est.GramLDA().fit(X, y)
    expected = plain.decision_function(test)
    np.testing.assert_allclose(quick.decision_function(test), expected, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(quick.predict_proba(test), plain.predict_proba(test), atol=1e-6)
    np.testing.assert_array_equal(quick.predict(test), plain.predict(test))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_one_vs_one_and_majority_equal_scikit_learns(n_classes):
    X, y, test = blobs(41, 3, n_classes)
    ours, theirs = est.OneVsOne(SVC()).fit(X, y), OneVsOneClassifier(SVC()).fit(X, y)
    np.testing.assert_array_equal(ours.predict(test), theirs.predict(test))
    if n_classes > 2:
        np.testing.assert_allclose(ours.decision_function(test), theirs.decision_function(test))
    dummy = DummyClassifier().fit(X, -y).predict(test)
    np.testing.assert_array_equal(est.MajorityClass().fit(X, -y).predict(test), dummy)


@pytest.mark.parametrize("node", [LDA, lambda: KNeighborsClassifier(2)], ids=["lda", "tied"])
@pytest.mark.parametrize("present", ["abcde", "abc"])
def test_a_tree_routes_trials_as_written_by_hand(node, present):
    X, codes, test = blobs(80, 4, len(present))
    y = np.array(list(present))[codes]

    def second(left, right):
        if not set(right) & set(present):
            return np.zeros(len(test), dtype=bool)
        rows = np.isin(y, list(left + right))
        return node().fit(X[rows], np.isin(y[rows], list(right))).predict(test)

    silent = np.where(second("a", "e"), "e", "a")
    talking = np.where(second("bd", "c"), "c", np.where(second("b", "d"), "d", "b"))
    expected = np.where(second("ae", "bcd"), talking, silent)
    assert est.TaskTree(TREE, node()).fit(X, y).predict(test).tolist() == expected.tolist()
    numbered = est.TaskTree(TREE, node(), tasks=list(present)[::-1]).fit(X, codes)
    assert [present[code] for code in numbered.predict(test)] == expected.tolist()


def test_a_tree_refuses_classes_it_cannot_place_and_warns_when_it_guesses():
    X, y, _ = blobs(30, 2, 3)
    with pytest.raises(ValueError, match="not among the tree's leaves"):
        est.TaskTree(TREE, LDA()).fit(X, y)
    with pytest.raises(ValueError, match="count from 0"):
        est.TaskTree(TREE, LDA(), tasks=list("abc")).fit(X, y + 1)
    with pytest.warns(UserWarning, match="Only 3 of 5"):
        est.TaskTree(TREE, LDA(), tasks=list("abcde")).fit(X, y)

"""The baseline: stock MOABB, and each pipeline written the plain way. Nothing here uses mibench.

Covariances are computed once in a fold, and variances are read from them, as pyRiemann does.
"""

import tempfile
from itertools import combinations

import mne
import numpy as np
from moabb.datasets.base import BaseDataset
from moabb.evaluations import CrossSubjectEvaluation, WithinSessionEvaluation
from moabb.paradigms import MotorImagery
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, RepeatedStratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC


class Files(BaseDataset):
    """One session of each subject: ``paths`` lists their runs, ``tasks`` gives the markers."""

    def __init__(self, paths, tasks, window):
        events = {task: number for number, task in enumerate(tasks, start=1)}
        super().__init__(list(paths), 1, events, "Files", list(window), "imagery")
        self.paths, self.tasks = paths, tasks

    def data_path(self, subject, *args, **kwargs):
        return self.paths[subject]

    def _get_single_subject_data(self, subject):
        runs = [mne.io.read_raw(path, preload=True) for path in self.paths[subject]]
        for raw in runs:
            raw.annotations.rename({marker: task for task, marker in self.tasks.items()})
        return {"0": {str(number): raw for number, raw in enumerate(runs)}}


def paradigm(dataset, band):
    tasks = list(dataset.tasks)
    low, high = band or (None, None)
    return MotorImagery(events=tasks, n_classes=len(tasks), fmin=low, fmax=high, scorer="accuracy")


def evaluate(dataset, band, pipeline, scheme, folds, repeats, seed):
    """Run MOABB's evaluation, and return the names that it predicted, fold after fold."""
    predicted = []

    class Recorded(Pipeline):
        def predict(self, X):
            predicted.append(super().predict(X))
            return predicted[-1]

    kind, settings = CrossSubjectEvaluation, {}
    if scheme == "within-session":
        kind = WithinSessionEvaluation
        settings = {"cv_class": RepeatedStratifiedKFold, "cv_kwargs": {"n_repeats": repeats}}
        settings["n_splits"] = folds
    with tempfile.TemporaryDirectory() as cache:
        kind(
            paradigm=paradigm(dataset, band),
            datasets=[dataset],
            random_state=seed,
            hdf5_path=cache,
            **settings,
        ).process({"plain": Recorded(pipeline.steps)})
    if scheme == "within-session":  # it takes the subjects in a shuffled order
        order = np.random.RandomState(seed).permutation(len(dataset.paths))
        each = folds * repeats
        predicted = [fold for at in order.argsort() for fold in predicted[at * each :][:each]]
    return np.array(sorted(dataset.tasks))[np.concatenate(predicted)]


def covariances(X):
    return X @ X.mT / X.shape[2]


class TwoClassCSP(TransformerMixin, BaseEstimator):
    def __init__(self, n_pairs=2, log_ratio=True):
        self.n_pairs, self.log_ratio = n_pairs, log_ratio

    def fit(self, X, y):
        normalised = X / np.trace(X, axis1=1, axis2=2)[:, None, None]
        first, second = (normalised[y == label].mean(axis=0) for label in np.unique(y))
        vectors = eigh(first, first + second)[1]
        self.filters_ = np.hstack([vectors[:, : self.n_pairs], vectors[:, -self.n_pairs :]]).T
        return self

    def transform(self, X):
        variances = np.diagonal(self.filters_ @ X @ self.filters_.T, axis1=1, axis2=2)
        return np.log(variances / variances.sum(axis=1)[:, None]) if self.log_ratio else variances


class PairwiseVote(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_, self.pairs_ = np.unique(y), {}
        for i, j in combinations(range(len(self.classes_)), 2):
            rows = np.isin(y, self.classes_[[i, j]])
            csp = TwoClassCSP(3, log_ratio=False).fit(X[rows], y[rows])
            means = [csp.transform(X[y == self.classes_[k]]).mean(axis=0) for k in (i, j)]
            self.pairs_[i, j] = csp, means
        return self

    def predict(self, X):
        votes = np.zeros((len(X), len(self.classes_)))
        for (i, j), (csp, means) in self.pairs_.items():
            features = csp.transform(X)
            to_i, to_j = (np.linalg.norm(features - mean, axis=1) for mean in means)
            votes[:, i] += (to_j - to_i) / (to_j + to_i)
            votes[:, j] -= (to_j - to_i) / (to_j + to_i)
        return self.classes_[votes.argmax(axis=1)]


class Tree(ClassifierMixin, BaseEstimator):
    def __init__(self, branches):
        self.branches = branches

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        right = np.isin(y, _leaves(self.branches[1]))
        self.node_ = PairwiseVote().fit(X, right)
        self.below_ = [
            Tree(branch).fit(X[rows], y[rows]) if isinstance(branch, tuple) else branch
            for branch, rows in zip(self.branches, (~right, right), strict=True)
        ]
        return self

    def predict(self, X):
        left, right = (b.predict(X) if isinstance(b, Tree) else b for b in self.below_)
        return np.where(self.node_.predict(X), right, left)


def _leaves(tree):
    return [leaf for part in tree for leaf in _leaves(part)] if isinstance(tree, tuple) else [tree]


def correlations(X, pairs):
    return np.array([[np.corrcoef(trial[x], trial[y])[0, 1] for x, y in pairs] for trial in X])


def gabor(X, hop=4, n_bins=128):
    """One FFT of the whole windowed trial for each frame, of which every k-th bin is wanted."""
    n_times = X.shape[2]
    times = np.arange(n_times)
    window = sum(np.exp(-np.pi * (times + k * n_times) ** 2 / (hop * n_bins)) for k in (-1, 0))
    windows = np.array([np.roll(window, shift) for shift in times[::hop]]) / np.linalg.norm(window)
    bins = slice(0, n_times // 2, n_times // n_bins)
    return np.array([abs(np.fft.rfft(x[:, None] * windows)[..., bins]).mT.ravel() for x in X])


def separation(X, y):
    """Minus the Davies-Bouldin index of each feature."""
    classes = [X[y == label] for label in np.unique(y)]
    means, spreads = [part.mean(axis=0) for part in classes], [part.std(axis=0) for part in classes]
    every = range(len(classes))
    ratios = [
        [(spreads[i] + spreads[j]) / abs(means[i] - means[j]) for j in every if j != i]
        for i in every
    ]
    return -np.max(ratios, axis=1).mean(axis=0)


def build(name, channels):
    """The plain counterpart of a built-in pipeline."""
    moments = FunctionTransformer(covariances)
    if name == "csp-xcorr-svm":
        named = ["F3 CP3", "F5 CP5", "F3 F5", "CP3 CP5", "C3 FCz", "C4 FCz"]
        pairs = [[channels.index(channel) for channel in pair.split()] for pair in named]
        both = make_union(
            make_pipeline(moments, TwoClassCSP()),
            FunctionTransformer(correlations, kw_args={"pairs": pairs}),
        )
        return make_pipeline(both, StandardScaler(), SVC())
    powers = [2.0**power for power in range(-10, 11)]
    steps = {
        "csp-lda": [Covariances("oas"), CSP(nfilter=6), LinearDiscriminantAnalysis()],
        "ts-lr": [Covariances("oas"), TangentSpace(), LogisticRegression()],
        "multi-csp": [moments, PairwiseVote()],
        # In sorted order, the labels are left, left_speech, right, right_speech and speech.
        "dt2": [moments, Tree(((0, 2), ((1, 3), 4)))],
        "csp-grid-svm": [
            moments,
            TwoClassCSP(),
            GridSearchCV(SVC(), {"C": powers, "gamma": powers}),
        ],
        "gabor-dbi-lda": [
            FunctionTransformer(gabor),
            SelectKBest(separation, k=3000),
            LinearDiscriminantAnalysis(),
        ],
    }
    return make_pipeline(*steps[name])

"""A decoder without settings: several kinds of evidence, weighed inside the training set."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, check_fitted, encode_labels
from ._experts import Patterns, Ridge, Sparse, Waveform
from ._frame import Frame, Records, Views, as_records, bands_with_power, rows_of_each
from ._inner_folds import stratified_splits
from ._panel import Expert, Panel

#: What is fitted on each view.
EXPERTS: dict[str, Expert] = {
    "tangent": partial(Ridge, penalty=0.3),
    "band tangents": Ridge,
    "delayed tangents": Ridge,
    "patterns": Patterns,
    "power": partial(Sparse, threshold=1.0),
    "power over time": partial(Sparse, threshold=1.5),
    "waveform": Waveform,
}
INNER_FOLDS = 5


class EvidenceStack(DecisionClassifier):
    """Weigh linear models of band power, coupling, time-frequency detail and waveforms.

    Each model predicts the training trials from five contiguous stratified folds. Non-negative
    ridge regression on those predictions gives the weights, and all are refitted on every trial.
    It takes the output of :class:`TrialViews`.

    Parameters
    ----------
    adaptive : bool, default=False
        Re-centre each training session, and each batch of trials to predict, on its own mean,
        without labels. A prediction then depends on the rest of its batch, which should be one
        session with its classes in about the training proportions.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    evidence_ : dict
        Each view's share of the weight.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(24, 3, 128))
    >>> trials[::2, 0] *= 3
    >>> views = TrialViews(sfreq=128).transform(trials)
    >>> EvidenceStack().fit(views[:20], ["left", "right"] * 10).predict(views[20:]).tolist()
    ['left', 'right', 'left', 'right']
    """

    def __init__(self, *, adaptive: bool = False) -> None:
        self.adaptive = adaptive

    def fit(self, X: ArrayLike, y: ArrayLike, sessions: ArrayLike | None = None) -> Self:
        """Fit on records. ``sessions`` labels each trial's session, for ``adaptive``."""
        records = as_records(X)
        self.classes_, codes = encode_labels(y, len(records))
        targets = np.eye(len(self.classes_))[codes]
        folds = stratified_splits(codes, np.arange(len(codes)), INNER_FOLDS)
        self.frame_, self.priors_ = Frame(records, bands_with_power(records)), targets.mean(axis=0)
        views = self._views(self.frame_, records, sessions)
        self.panel_ = Panel(EXPERTS, views, targets, folds, {})
        self.evidence_ = self.panel_.evidence
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's score; for two classes, the second one's lead."""
        check_fitted(self, "panel_")
        views = self._views(self.frame_, as_records(X), None)
        return as_decision(self.priors_ + self.panel_(views))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.one_d_array = True  # a record for each trial
        return tags

    def _views(self, frame: Frame, records: Records, sessions: ArrayLike | None) -> Views:
        return frame.views(records, rows_of_each(sessions, len(records)) if self.adaptive else ())

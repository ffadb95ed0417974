"""The evidence stack, guided by what is known beforehand: the cap's layout, and other people."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base import as_decision
from ._checks import Floats, Indices, check_fitted, encode_labels
from ._evidence import EXPERTS, INNER_FOLDS, EvidenceStack
from ._experts import FoldedRidge
from ._focal import Cap, Focal, Positions
from ._frame import Frame, Records, Views, as_records, bands_with_power, rows_of_each
from ._inner_folds import stratified_splits
from ._panel import PRIOR_TRIALS, Expert, Panel

_LOCAL, _OTHERS = "local tangent", "other subjects"
_RIDGES: dict[str, Expert] = {
    "tangent": partial(FoldedRidge, penalty=0.3),
    "band tangents": FoldedRidge,
    "delayed tangents": FoldedRidge,
}
# Correlations with the classes. 0.4 is about 70% of two classes. Below 0, a model must earn a say.
_EXPECTED, _DOUBTED = 0.4, -0.2


class GuidedStack(EvidenceStack):
    """An :class:`EvidenceStack` that starts from a model of local effects, and borrows from others.

    It takes the output of ``LogViews``. With trials of the tested subject and of others, each
    subject is re-centred on its own trials, and a stack of the others' votes beside the subject's.

    Parameters
    ----------
    positions : sequence or None, default=None
        Each channel's x, y and z in metres, or ``None`` where that is not known.
    adaptive : bool, default=False
        As in :class:`EvidenceStack`.
    """

    def __init__(self, positions: Positions | None = None, *, adaptive: bool = False) -> None:
        self.positions = positions
        self.adaptive = adaptive

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sessions: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        is_target: ArrayLike | None = None,
    ) -> Self:
        """Fit on records. The inner folds split none of the ``groups``."""
        records = as_records(X)
        self.classes_, codes = encode_labels(y, len(records))
        count, n_channels = records["wave"].shape[:2]
        positions = [None] * n_channels if self.positions is None else self.positions
        if n_channels != len(positions):
            raise ValueError(
                f"X has {n_channels} channels, and the pipeline was made for {len(positions)}. "
                "Give it just the EEG channels of its info, or the Epochs themselves."
            )
        self.cap_, bands = Cap(positions), bands_with_power(records)
        targets, cues = np.eye(len(self.classes_))[codes], _each(groups, np.arange(count))
        sessions, own = _each(sessions, np.zeros(count)), _each(is_target, np.ones(count)) != 0
        borrows = targets[own].any(axis=0).all() and targets[~own].any(axis=0).all()
        rows = np.flatnonzero(own) if borrows else slice(None)

        self.frame_, self.priors_ = Frame(records[rows], bands), targets[rows].mean(axis=0)
        views = self._views(self.frame_, records[rows], sessions[rows])
        self.panel_ = self._panel(views, targets[rows], cues[rows])
        self.votes_, self.evidence_ = [(1.0, self.panel_)], self.panel_.evidence
        if borrows:
            people = _each(subjects, np.zeros(count))
            each = [np.flatnonzero(~own)[its] for its in rows_of_each(people[~own], (~own).sum())]
            apart = people if len(each) > 1 else cues  # so that it is judged on people new to it
            self._borrow(self._of_others(records, targets, sessions, apart, each), views)
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's score; for two classes, the second one's lead."""
        check_fitted(self, "votes_")
        views = self._views(self.frame_, as_records(X), None)
        return as_decision(self.priors_ + sum(size * panel(views) for size, panel in self.votes_))

    def _views(self, frame: Frame, records: Records, sessions: ArrayLike | None) -> Views:
        views = super()._views(frame, records, sessions)
        return views | {_LOCAL: self.cap_.blurred(views["tangent"])}

    def _panel(self, views: Views, targets: Floats, cues: NDArray[Any]) -> Panel:
        experts = EXPERTS | _RIDGES | {_LOCAL: partial(Focal, self.cap_.nearness)}
        folds = stratified_splits(targets.argmax(axis=1), cues, INNER_FOLDS)
        expected = dict.fromkeys(experts, _DOUBTED) | {_LOCAL: _EXPECTED}
        return Panel(experts, views, targets, folds, expected)

    def _of_others(
        self,
        records: Records,
        targets: Floats,
        sessions: NDArray[Any],
        apart: NDArray[Any],
        people: list[Indices],
    ) -> Panel:
        bands, rows = self.frame_.bands, np.concatenate(people)
        each = [self._views(Frame(records[r], bands), records[r], sessions[r]) for r in people]
        views = {name: np.concatenate([own.pop(name) for own in each]) for name in list(each[0])}
        return self._panel(views, targets[rows], apart[rows])

    def _borrow(self, others: Panel, views: Views) -> None:
        """Share the vote by how well each stack predicts the subject's trials, unseen."""
        own, theirs = self.panel_, others(views)

        def belief(before: float, found: float) -> float:
            count = len(theirs)
            return max((PRIOR_TRIALS * before + count * found) / (PRIOR_TRIALS + count), 0.01)

        # Both estimate one signal, so the weaker adds mostly noise: the better takes nearly all.
        mine, borrowed = belief(_EXPECTED, own.skill), belief(others.skill, own.correlation(theirs))
        share = borrowed**4 / (borrowed**4 + mine**4)
        size = max(mine, borrowed) * np.sqrt(np.mean(self.priors_ * (1 - self.priors_)))
        self.votes_ = [
            (part * size / (opinion.std() or np.inf), panel)
            for part, opinion, panel in ((1 - share, own.held_out, own), (share, theirs, others))
        ]
        self.evidence_ = {name: (1 - share) * part for name, part in own.evidence.items()}
        self.evidence_[_OTHERS] = share


def _each(values: ArrayLike | None, default: NDArray[Any]) -> NDArray[Any]:
    given = default if values is None else np.asarray(values)
    if given.shape != default.shape:
        raise ValueError(f"What is said of the trials needs a value for each of {len(default)}.")
    return given

"""``pre-cue``, ``muscle`` and ``eyes``: is the class in signals that ought not to hold it?"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from mibench._english import listed
from mibench._errors import NotApplicableError
from mibench._keys import Contrast
from mibench.analyses.audit import _control_signals
from mibench.analyses.audit._check import Evidence, SubjectCheck
from mibench.analyses.audit._control_signals import Cut
from mibench.analyses.audit._finding import CONTROL_RATE, Finding
from mibench.analyses.audit._ridge import Floats, centred, decode
from mibench.analyses.audit._shuffles import Rows
from mibench.data._card import Card
from mibench.data._recording import Recording
from mibench.engine._subject_trials import SubjectTrials
from mibench.paradigms._bad_channels import without_bads
from mibench.paradigms._recipe import Recipe

_MOST_EPOCHS = 1500  # the classifier's cost grows with their cube
_MOST_CHANNELS_NAMED = 6
_SHRINKAGE = 0.1

Runs = list[tuple[tuple[str, str], Cut]]  # by session and run


class _Control(NamedTuple):
    cut: Callable[[Recording, Card, Collection[str], Recipe], Cut]
    signal: str
    meaning: str


_CONTROLS = {
    "pre-cue": _Control(
        _control_signals.before_cue,
        "the signal before the cue",
        "The class may be announced early or be predictable, the markers may be late, "
        "or the last trial may linger.",
    ),
    "muscle": _Control(
        _control_signals.muscle,
        "high frequencies at {channels}",
        "That is typical of muscle, which reaches down to about 20 Hz.",
    ),
    "eyes": _Control(
        _control_signals.eyes,
        "slow signal at {channels}",
        "That is typical of looks and blinks, though slow brain waves reach there too.",
    ),
}


def _cut_controls(subject: SubjectTrials, recipe: Recipe) -> dict[str, Runs | NotApplicableError]:
    """Read a subject's runs once, and keep what each control needs of them."""
    source, tasks = subject.source, subject.recordings.tasks
    as_recorded = source.card.model_copy(update={"steps": []})
    found: dict[str, Runs | NotApplicableError] = {name: [] for name in _CONTROLS}
    for recording in source.recordings(subject.name, tasks):
        recording = without_bads(recording, as_recorded, subject.name)
        for name, control in _CONTROLS.items():
            if isinstance(runs := found[name], list):
                try:
                    cut = control.cut(recording, source.card, tasks, recipe)
                    runs.append(((recording.session, recording.run), cut))
                except _control_signals.NoEpochs:
                    continue
                except NotApplicableError as reason:
                    found[name] = reason
    return found


@dataclass(frozen=True)
class _Question:
    """Equal questions share their answer, as every pipeline's removal asks them again."""

    name: str
    contrast: Contrast
    seed: int

    def __call__(self, subject: SubjectTrials, recipe: Recipe) -> Finding:
        return _finding(self.name, subject, recipe, self.contrast.classes, self.seed)


def _examine(name: str, evidence: Evidence) -> Finding:
    condition = evidence.condition
    question = _Question(name, condition.contrast, condition.scheme.seed)
    return evidence.subject.extract(question, condition.recipe)


def _finding(
    name: str,
    subject: SubjectTrials,
    recipe: Recipe,
    classes: Mapping[str, Sequence[str]],
    seed: int,
) -> Finding:
    """``value`` is the control signal's balanced accuracy; ``p`` tests a cosine instead."""
    card = subject.source.card
    runs = subject.extract(_cut_controls, replace(recipe, contrasts=()))[name]
    if isinstance(runs, NotApplicableError):
        return Finding.unchecked(runs)
    label_of = {task: label for label, pool in enumerate(classes.values()) for task in pool}
    kept = _control_signals.cued_tasks(card, label_of) if name == "pre-cue" else list(label_of)
    left_out = ", ".join(task for task in label_of if task not in kept)
    note = f" Left out, as they have no cue of their own: {left_out}." if left_out else ""
    epochs = [(place, epoch) for place, cut in runs for epoch in cut.epochs]
    rows = np.flatnonzero([epoch.task in kept for _, epoch in epochs])
    if len(rows) > _MOST_EPOCHS:
        rows = np.sort(np.random.default_rng(seed).choice(rows, _MOST_EPOCHS, replace=False))
        note += f" It used {_MOST_EPOCHS} epochs, drawn at random."
    epochs = [epochs[row] for row in rows]
    labels = np.array([label_of[epoch.task] for _, epoch in epochs])
    if len(set(labels)) < 2:
        return Finding.unchecked(f"Fewer than two classes have this signal.{note}")
    channels = [c for c in runs[0][1].channels if all(c in cut.channels for _, cut in runs)]
    if not channels:
        return Finding.unchecked("The runs share no channel that shows it.")
    cues = pd.factorize(pd.Series([(place[0], epoch.group) for place, epoch in epochs]))[0]
    places = pd.factorize(pd.Series([place for place, _ in epochs]))[0]
    blocks = _features(name, [cut for _, cut in runs], channels, rows, places)
    try:
        accuracy, p = decode(blocks, labels, cues, places, seed)
    except NotApplicableError as reason:
        return Finding.unchecked(reason)
    named = listed(channels, _MOST_CHANNELS_NAMED)
    control, flagged = _CONTROLS[name], p <= CONTROL_RATE
    # It holds no figure of the subject's own, so that it can be said once for all alike.
    message = (
        f"The class {'can be' if flagged else 'was not'} told from "
        f"{control.signal.format(channels=named)} (chance is {1 / len(set(labels)):.2f})."
    )
    if flagged:
        message += f" {control.meaning}"
    return Finding(flagged, message + note, accuracy, p)


def _features(
    name: str, cuts: Sequence[Cut], channels: Sequence[str], rows: Rows, runs: Rows
) -> list[Floats]:
    picks = [(cut, [cut.channels.index(channel) for channel in channels]) for cut in cuts]
    values = np.concatenate([cut.values[:, own] for cut, own in picks])[rows]
    blocks = [values]
    if name == "eyes":
        blocks = [values[:, :, :1], values[:, :, 1:2], values[:, :, 2:]]
        blocks += _left_minus_right(values[:, :, 1:], channels)
    blocks = [_normal_scores(centred(block, runs)) for block in blocks if block.size]
    matrices = [
        cut.covariances[:, own][:, :, own] for cut, own in picks if cut.covariances is not None
    ]
    if matrices:
        covariances = np.concatenate(matrices)[rows]
        powers = _normal_scores(centred(np.log(np.einsum("nii->ni", covariances) + 1e-12), runs))
        blocks += [powers, _tangents(covariances, runs)]
    return blocks


def _left_minus_right(values: Floats, channels: Sequence[str]) -> list[Floats]:
    """A sideways look shows in this difference, and blinks cancel."""
    left, right = (
        [row for row, name in enumerate(channels) if re.search(digit, name)]
        for digit in (r"[13579]h?$", r"[02468]h?$")
    )
    if not (left and right):
        return []
    across = values[:, left].mean(axis=1) - values[:, right].mean(axis=1)
    return [across[:, :1], across[:, 1:]]


def _normal_scores(values: Floats) -> Floats:
    """Go by rank, so that a few large artefacts cannot hide a steady difference."""
    return np.asarray(ndtri(rankdata(values, axis=0) / (len(values) + 1)))


def _tangents(covariances: Floats, runs: Rows) -> Floats:
    """The logarithm of each covariance, whitened by its run's mean and shrunk."""
    size = covariances.shape[1]
    whitened = np.empty_like(covariances)
    for run in np.unique(runs):
        own = covariances[runs == run]
        traces = np.einsum("nii->n", own) + 1e-12
        mean = np.mean(own / traces[:, None, None], axis=0) * np.median(traces)
        powers, axes = np.linalg.eigh(mean)
        whitener = axes / np.sqrt(powers + 1e-3 * powers.mean() + 1e-12) @ axes.T
        whitened[runs == run] = whitener @ own @ whitener
    powers, axes = np.linalg.eigh(whitened + _SHRINKAGE * np.eye(size))
    return np.asarray(axes * np.log(powers)[:, None] @ axes.transpose(0, 2, 1))


def _check(name: str, trouble: str) -> SubjectCheck:
    return SubjectCheck(
        f"The class can be told {trouble}", partial(_examine, name), is_control=True
    )


PRE_CUE = _check("pre-cue", "before the cue")
MUSCLE = _check("muscle", "from what looks like muscle")
EYES = _check("eyes", "from what looks like eye movement")

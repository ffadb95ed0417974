"""Dropping trials by their peak-to-peak amplitude. No label has a say."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2_contingency

from mibench.data._quality_keys import AUTO
from mibench.data._recording import Recording
from mibench.paradigms._trials import TrialIndex, Trials

REJECTED = "rejected by amplitude"
#: ``auto`` drops a trial in which a channel spans this many times its usual amplitude.
AUTO_FACTOR = 4
NO_PEAKS: dict[str, list[Any]] = {"uv": [], "channel": [], "ratio": []}
_MOST_STRETCHES = 40  # of a recording
_UNEVEN_P, _UNEVEN_SHARE = 0.01, 0.05


def usual_spans(recording: Recording, rows: Sequence[int], size: int) -> NDArray[np.float64]:
    """The peak-to-peak amplitudes in µV of stretches as long as a trial, all through it.

    Unlike the trials, they do not depend on which tasks are loaded.
    """
    places = [
        (segment.data, first)
        for segment in recording.segments
        for first in range(0, segment.data.shape[1] - size + 1, size)
    ]
    chosen = places[:: -(-len(places) // _MOST_STRETCHES)]
    return 1e6 * np.array([np.ptp(data[rows, at : at + size], axis=1) for data, at in chosen])


def peaks_of(
    spans: NDArray[np.float64],
    sessions: Sequence[str],
    usual: Mapping[str, Sequence[NDArray[np.float64]]],
    channels: Sequence[str],
) -> dict[str, list[Any]]:
    """Each trial's largest amplitude, and largest ratio to a channel's median in the session."""
    medians = {session: np.median(np.concatenate(own), axis=0) for session, own in usual.items()}
    typical = np.array([medians[session] for session in sessions])
    # A channel that is nearly flat would make any ripple look large.
    typical = np.maximum(typical, np.median(typical, axis=1, keepdims=True) / 2)
    ratios = np.divide(spans, typical, out=np.zeros_like(spans), where=typical > 0)
    return {
        "uv": spans.max(axis=1).tolist(),
        "channel": [channels[row] for row in spans.argmax(axis=1)],
        "ratio": ratios.max(axis=1).tolist(),
    }


def too_large(index: TrialIndex, limit: str) -> NDArray[np.bool_]:
    """Mark the trials that ``reject: limit`` drops."""
    if limit == AUTO:
        return np.array(index.peaks["ratio"]) > AUTO_FACTOR
    return np.array(index.peaks["uv"]) > float(limit.removesuffix(" uV"))


def without(trials: Trials, dropped: NDArray[np.bool_]) -> Trials:
    """Take some trials out, and count them."""
    index, kept = trials.index, np.flatnonzero(~dropped)
    places = zip(index.columns["session"], index.columns["task"], dropped, strict=True)
    lost = Counter((session, task) for session, task, is_dropped in places if is_dropped)
    counts = [
        count | {"kept": count["kept"] - n, "dropped": count["dropped"] | {REJECTED: n}}
        if (n := lost[count["session"], count["task"]])
        else count
        for count in index.counts
    ]
    columns, peaks = (
        {name: [values[row] for row in kept] for name, values in table.items()}
        for table in (index.columns, index.peaks)
    )
    samples = trials.samples[kept]
    samples.flags.writeable = False
    return Trials(replace(index, columns=columns, peaks=peaks, counts=counts), samples)


def rejected_by_task(counts: Iterable[Mapping[str, Any]]) -> dict[str, tuple[int, int]]:
    """How many trials of each task were rejected, and of how many."""
    lost: Counter[str] = Counter()
    judged: Counter[str] = Counter()
    for count in counts:
        lost[count["task"]] += (n := count["dropped"].get(REJECTED, 0))
        judged[count["task"]] += n + count["kept"]
    return {task: (lost[task], total) for task, total in judged.items() if total}


def uneven_loss(counts: Iterable[Mapping[str, Any]]) -> str:
    """Warn if the tasks lose shares that differ by more than luck."""
    tasks = rejected_by_task(counts)
    table = np.array([(lost, total - lost) for lost, total in tasks.values()]).reshape(-1, 2)
    if len(table) < 2 or not table.any(axis=0).all():
        return ""
    shares = table[:, 0] / table.sum(axis=1)
    if np.ptp(shares) < _UNEVEN_SHARE or chi2_contingency(table).pvalue >= _UNEVEN_P:
        return ""
    each = ", ".join(f"{task} {lost} of {total}" for task, (lost, total) in tasks.items())
    return (
        f"Rejection costs some tasks clearly more trials than others ({each}). Artefacts then go "
        "with the class, and smaller ones that remain may raise the score. Run the audit."
    )

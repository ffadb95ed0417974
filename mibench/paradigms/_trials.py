"""A subject's trials: the samples, and a table and an account that can be stored without them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._files import digest


@dataclass(frozen=True)
class TrialIndex:
    """What is known of a subject's trials, in types that JSON can hold."""

    sfreq: float
    channels: list[str]
    #: ``session``, ``run``, ``onset``, ``task``, ``group``, ``hash`` (of the samples that
    #: pipelines get) and ``signature`` (of those recorded), in recording order.
    columns: dict[str, list[Any]]
    #: ``found``, ``kept`` and ``dropped`` (by reason) for each ``session`` and ``task``.
    counts: list[dict[str, Any]]
    markers: dict[str, int]
    searched: list[str]  # the tasks that some run could have held
    left_out: dict[str, str]
    warnings: list[str]
    notes: list[str]
    #: Groups of sessions whose recordings the steps that learn were fitted on as one.
    fitted_together: list[list[str]] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)  # of the signal, whatever card read it
    n_samples: int = 0  # of each trial
    #: Each trial's peak-to-peak amplitude (``uv``), its ``channel``, and its ``ratio`` to usual.
    peaks: dict[str, list[Any]] = field(default_factory=dict)
    interpolated: dict[str, list[str]] = field(default_factory=dict)  # each channel's sessions
    #: Channels that are not in ``channels`` only because these sessions lack them.
    lacking: dict[str, list[str]] = field(default_factory=dict)
    cleaned: list[list[Any]] = field(default_factory=list)  # step, session, run, and its count
    signal: dict[str, dict[str, Any]] = field(default_factory=dict)  # a view of each session
    start: float = 0.0  # the seconds from the marker to a trial's first sample, margins aside
    #: The samples added before and after each trial. The columns ``before`` and ``after`` then
    #: say how many of them are signal.
    margins: list[int] = field(default_factory=lambda: [0, 0])
    positions: dict[str, list[float]] = field(default_factory=dict)  # the files' own

    def hash(self) -> str:
        """Name the samples and their tasks."""
        return digest(self.columns["hash"], self.columns["task"])

    def task_hashes(self) -> dict[str, str]:
        """Name each task's samples and their times, whatever other tasks were loaded."""
        trials: dict[str, list[Any]] = {task: [] for task in self.searched}
        columns = (self.columns[name] for name in ("task", "session", "run", "onset", "hash"))
        for task, *trial in zip(*columns, strict=True):
            trials.setdefault(task, []).append(trial)
        return {task: digest(own) for task, own in trials.items()}

    def costly_sessions(self, used: Collection[str]) -> set[str]:
        """Those whose lack of a channel takes it from ``used``, which all have it."""
        return {s for days in self.lacking.values() if set(used).isdisjoint(days) for s in days}

    def table(self, classes: Mapping[str, Sequence[str]]) -> pd.DataFrame:
        """The trials of a contrast, with their ``label`` (a class's number) and ``row``."""
        label_of = {task: label for label, pool in enumerate(classes.values()) for task in pool}
        rows = [row for row, task in enumerate(self.columns["task"]) if task in label_of]
        columns = {name: [values[row] for row in rows] for name, values in self.columns.items()}
        # A split is named after its signatures, and another fit makes other trials of them.
        fit_of = {session: len(group) for group in self.fitted_together for session in group}
        columns["signature"] = [
            digest(signature, fit_of[session])[:16] if session in fit_of else signature
            for session, signature in zip(columns["session"], columns["signature"], strict=True)
        ]
        labels = np.array([label_of[task] for task in columns["task"]], dtype=int)
        return pd.DataFrame(columns | {"label": labels, "row": np.array(rows, dtype=int)})


@dataclass(frozen=True)
class Trials:
    """``samples`` is ``(trials, channels, samples)`` in µV, and read-only."""

    index: TrialIndex
    samples: NDArray[np.float64]

"""The card: what a YAML file may say about a dataset."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from mibench._errors import InputError, unknown
from mibench._keys import Contrast
from mibench._yaml import (
    BandValue,
    Labels,
    Names,
    Settings,
    WindowValue,
    as_list,
    read_model,
    validate,
)
from mibench.data._array_card import Arrays
from mibench.data._markers import marker_key, tasks_of_marker
from mibench.data._quality_keys import AUTO, BadChannels, Limit, Reasons
from mibench.data._units import volts_per
from mibench.simulation._spec import Simulation


def _as_contrasts(value: Any) -> list[str]:
    return [",".join(map(str, as_list(contrast))) for contrast in as_list(value)]


def _as_channel_type(value: Any) -> str:
    kind = str(value).strip().lower()
    return {"trigger": "stim", "other": "misc", "ekg": "ecg"}.get(kind, kind)


Contrasts = Annotated[list[str], BeforeValidator(_as_contrasts)]
ChannelType = Annotated[
    Literal["eeg", "eog", "emg", "ecg", "stim", "misc"], BeforeValidator(_as_channel_type)
]

#: The one task of a card that only says how to read a file.
_NO_TASK = "(any)"


class Task(Settings):
    """Where a task's trials are: its markers, and a window or runs of its own if it has them."""

    marker: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
    window: WindowValue | None = None
    runs: Labels | None = None

    @classmethod
    def _expand(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Task) else {"marker": value}

    def occurs_in(self, run: str) -> bool:
        return self.runs is None or run in self.runs or run.partition("/")[0] in self.runs


#: The predictions of each are kept, so far more would only fill the memory.
Repeats = Annotated[int, Field(ge=1, le=10_000)]


class Protocol(Settings):
    """How the study itself split its trials: into folds, or by drawing some of each class."""

    folds: Annotated[int, Field(ge=2)] | None = None
    train: PositiveInt | None = None
    test: PositiveInt | None = None
    repeats: Repeats = 1
    per_run: bool = False

    @model_validator(mode="after")
    def _splits_one_way(self) -> Self:
        given = [value is not None for value in (self.folds, self.train, self.test)]
        if given not in ([True, False, False], [False, True, True]):
            raise ValueError("give either 'folds', or both 'train' and 'test' (trials per class).")
        return self


class Card(Settings):
    """A dataset: its files, tasks, preprocessing and contrasts."""

    name: Annotated[str, Field(min_length=1)]
    root: Path | None = None
    files: str | None = None
    subjects: Labels | None = None
    sessions: Labels | None = None
    runs: Labels | None = None
    exclude: Reasons = Field(default={})  # subjects
    tasks: Annotated[dict[str, Task], Field(min_length=1)]
    window: WindowValue | None = None
    include_end: bool = True
    slices: PositiveFloat | None = None
    band: BandValue = None
    steps: Annotated[list[str | dict[str, Any]], BeforeValidator(as_list)] = Field(default=[])
    baseline: WindowValue | None = None
    reject: Limit = None
    bads: BadChannels = Field(default=[])
    channels: Names | None = None
    channel_types: dict[str, ChannelType] = Field(default={})
    contrasts: Contrasts | None = None
    arrays: Arrays | None = None
    sfreq: PositiveFloat | None = None
    unit: str | None = None
    marker_column: str | None = None  # or the trigger channel, or the field of an EEGLAB event
    events: str | None = None  # a separate table of events
    onset_column: str | None = None  # of that table
    labels: str | None = None  # a separate file with the classes of cues that do not show theirs
    drop_flagged: bool = False  # the trials that the file marks as artefacts
    eeg_stream: str | None = None  # XDF, as is marker_stream
    marker_stream: str | None = None
    bits: Annotated[Literal[16, 32], BeforeValidator(int)] | None = None  # of a Neuroscan sample
    protocol: Protocol | None = None
    simulation: Simulation | None = None
    simulated: bool = False  # says so of the card's files; a 'simulation' needs no such mark
    participants: str | None = None  # a table with a row per subject
    cohort: str | None = None
    description: str | None = None
    citation: str | None = None
    licence: str | None = None

    @field_validator("tasks", mode="before")
    @classmethod
    def _tasks_named_after_their_markers(cls, tasks: Any) -> Any:
        if isinstance(tasks, list):
            return {str(name): name for name in tasks}
        if isinstance(tasks, dict):
            return {name: name if task is None else task for name, task in tasks.items()}
        return tasks

    @field_validator("tasks")
    @classmethod
    def _tasks_can_be_named_in_contrasts(cls, tasks: dict[str, Task]) -> dict[str, Task]:
        for name in tasks:
            if set(name) & set(",+") or name != name.strip() or not name:
                raise ValueError(
                    f"the task name '{name}' cannot be written in a contrast. "
                    "Rename it without ',', '+' or outer spaces."
                )
        return tasks

    @field_validator("unit")
    @classmethod
    def _unit_is_known(cls, unit: str | None) -> str | None:
        if unit is not None:
            volts_per(unit)
        return unit

    @model_validator(mode="after")
    def _tasks_can_be_told_apart(self) -> Self:
        for (name, task), (other_name, other) in combinations(self.tasks.items(), 2):
            same_runs = task.runs is None or any(map(other.occurs_in, task.runs))
            shared = {marker_key(text) for text in task.marker} & {*map(marker_key, other.marker)}
            same_window = (task.window or self.window) == (other.window or self.window)
            if shared and same_runs and same_window:
                raise ValueError(
                    f"'{name}' and '{other_name}' would be the same trials (marker "
                    f"{min(shared)}). Give each its own marker, runs or window."
                )
        return self

    @model_validator(mode="after")
    def _windows_and_contrasts_fit(self) -> Self:
        length = self.window and self.window[1] - self.window[0]
        for name, task in self.tasks.items():
            if task.window and not math.isclose(task.window[1] - task.window[0], length or 0):
                raise ValueError(
                    f"the window of task '{name}' must be as long as the card's own 'window', "
                    "or the length would give the class away."
                )
        for contrast in self.contrasts or ():
            self.contrast(contrast)
        return self

    @model_validator(mode="after")
    def _limit_has_a_scale(self) -> Self:
        if self.reject not in (None, AUTO) and "zscore" in self.steps:
            raise ValueError(
                "after 'zscore', trials have no unit to reject by. Use 'reject: auto'."
            )
        return self

    @model_validator(mode="after")
    def _every_task_is_simulated(self) -> Self:
        if self.simulation is not None:
            cues = self.simulation.cues
            cued = {task for cue in cues for task in self.tasks_of(cue)}
            for task in self.tasks:
                if task not in cued:
                    raise ValueError(
                        f"no marker of task '{task}' is among the simulation's cues "
                        f"({', '.join(cues)}). Add it to their 'runs'."
                    )
        return self

    @property
    def names_tasks(self) -> bool:
        """Whether the card knows its markers. One that is made to look into a file does not."""
        return _NO_TASK not in self.tasks

    def tasks_of(self, marker: str) -> tuple[str, ...]:
        """The tasks that a marker can stand for, in any run."""
        return tasks_of_marker(marker, {name: task.marker for name, task in self.tasks.items()})

    def require_task_runs(self, present: Sequence[str]) -> None:
        """Refuse a task that names a run which is not among ``present``."""
        for name, task in self.tasks.items():
            if absent := [run for run in task.runs or () if run not in present]:
                raise InputError(
                    f"{self.name}: no recording fits the 'runs' of task '{name}'. "
                    f"{unknown('run', ','.join(absent[:25]), present)}"
                )

    @property
    def default_contrasts(self) -> list[Contrast]:
        """The card's contrasts, or else all its tasks against each other."""
        return [self.contrast(text) for text in self.contrasts or [",".join(self.tasks)]]

    def contrast(self, text: str) -> Contrast:
        """Read a contrast, and check it against the tasks."""
        contrast = Contrast.parse(text)
        for task in contrast.tasks:
            if task not in self.tasks:
                raise InputError(f"{self.name}: {unknown('task', task, self.tasks)}")
            if contrast.tasks.count(task) > 1:
                raise InputError(f"The contrast '{text}' names '{task}' twice. Keep one.")
        if len(contrast.classes) < 2:
            raise InputError(
                f"The contrast '{text}' has one class. Separate two or more with commas. "
                'In a card or plan, add quotes around each contrast, as in ["left,right"].'
            )
        return contrast


def card_without_tasks(name: str, keys: Mapping[str, Any], origin: str = "") -> Card:
    """The keys that say how to read, for a reading that has to find the markers first."""
    return validate(Card, {"name": name, "tasks": [_NO_TASK], **keys}, origin)


def has_task_field(card: Card) -> bool:
    """Whether each file's name gives its task."""
    return "{task" in str(card.files).lower()


def read_card(path: Path) -> Card:
    """Read a card, and make its ``root`` absolute. A simulation without a root keeps none."""
    card = read_model(Card, path)
    if card.simulation is not None and card.root is None:
        return card
    root = Path(str(card.root or "").replace("\\", "/")).expanduser()
    return card.model_copy(update={"root": (path.parent / root).resolve()})

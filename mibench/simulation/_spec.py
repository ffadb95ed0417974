"""What a card's ``simulation`` section may say. Amplitudes are in µV, and times in seconds."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from mibench._errors import unknown
from mibench._labels import parse_band
from mibench._yaml import Names, Settings, WindowValue, as_list
from mibench.simulation._head import site_names

#: Of one run, over all channels: 2 GB as MNE holds it.
MAX_SAMPLES = 250_000_000


def _known_site(name: str) -> str:
    if name not in site_names():
        raise ValueError(unknown("10-05 position", name, site_names()))
    return name


def _as_range(value: Any) -> Any:
    values = as_list(value)
    return values * 2 if len(values) == 1 else values


def _rising(edges: tuple[float, float]) -> tuple[float, float]:
    if edges[0] > edges[1]:
        raise ValueError("give the smaller number first.")
    return edges


Site = Annotated[str, AfterValidator(_known_site)]
Sites = Annotated[Names, AfterValidator(lambda names: [*map(_known_site, names)])]
Band = Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(parse_band)]
Range = Annotated[
    tuple[NonNegativeFloat, NonNegativeFloat], BeforeValidator(_as_range), AfterValidator(_rising)
]


class Runs(Settings):
    """``count`` runs, each with ``trials`` trials of every cue."""

    cues: Annotated[Names, Field(min_length=1)]
    trials: PositiveInt
    count: Annotated[int, Field(ge=1, le=1000)] = 1
    order: Literal["shuffled", "blocks"] = "shuffled"


class Timing(Settings):
    """A trial's time before and after its marker. Each is drawn from its range."""

    before: Range
    after: Range


class Noise(Settings):
    """What is there whatever the subject does."""

    background: NonNegativeFloat = 10.0
    alpha: NonNegativeFloat = 8.0
    sensor: PositiveFloat = 1.5
    mains: NonNegativeFloat = 2.0
    mains_frequency: PositiveFloat = 50.0
    blinks: Annotated[float, Field(ge=0, le=120)] = 10.0  # a minute
    muscle: NonNegativeFloat = 2.0


class Rhythm(Settings):
    """An oscillation that waxes and wanes all the time, from a dipole under ``site``."""

    site: Site
    band: Band
    amplitude: PositiveFloat


class Effect(Settings):
    """Something that happens within ``window`` of a cue, with a ``size`` for each cue."""

    window: WindowValue
    size: dict[str, float]


class RhythmEffect(Effect):
    """An effect on some of the named rhythms."""

    rhythms: Annotated[Names, Field(min_length=1)]


class Response(Effect):
    """One phase-locked wave that fills the window."""

    site: Site


class Burst(Response):
    """Activity in a band, with no fixed phase, that is absent at other times."""

    band: Band


class Simulation(Settings):
    """A study's set-up, and the physiology to plant in it."""

    subjects: Annotated[int, Field(ge=1, le=10_000)]
    sessions: Annotated[int, Field(ge=1, le=1000)] = 1
    seed: NonNegativeInt = 0
    effect: Annotated[float, Field(ge=0, le=100)] = 1.0
    aptitude: Range = (0.1, 1.9)

    sfreq: Annotated[int, Field(ge=64)]
    channels: Annotated[Sites, Field(min_length=1)]
    reference: Site | None = None
    eog: bool = False
    emg: bool = False
    runs: Annotated[list[Runs], BeforeValidator(as_list), Field(min_length=1)]
    timing: Timing

    noise: Noise = Noise()
    rhythms: dict[str, Rhythm] = Field(default={})
    power: list[RhythmEffect] = Field(default=[])  # dB
    couplings: list[RhythmEffect] = Field(default=[])  # Fisher's z of the correlation
    responses: list[Response] = Field(default=[])
    bursts: list[Burst] = Field(default=[])
    muscle: list[Effect] = Field(default=[])
    gaze: list[Effect] = Field(default=[])
    drift: NonNegativeFloat = 0.0  # dB, from a run's start to its end

    @property
    def cues(self) -> list[str]:
        """The markers that the recordings hold."""
        return list(dict.fromkeys(cue for runs in self.runs for cue in runs.cues))

    @property
    def each_run(self) -> list[Runs]:
        """A session's runs, in order."""
        return [runs for runs in self.runs for _ in range(runs.count)]

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        on_rhythms = [*self.power, *self.couplings]
        for effect in (*on_rhythms, *self.responses, *self.bursts, *self.muscle, *self.gaze):
            for cue in effect.size:
                if cue not in self.cues:
                    raise ValueError(unknown("cue", cue, self.cues))
        for name in (name for effect in on_rhythms for name in effect.rhythms):
            if name not in self.rhythms:
                raise ValueError(f"{unknown('rhythm', name, self.rhythms)} Add it to 'rhythms'.")
        if any(len(coupling.rhythms) != 2 for coupling in self.couplings):
            raise ValueError("a coupling joins two rhythms. Name exactly two.")
        return self

    @model_validator(mode="after")
    def _can_be_recorded(self) -> Self:
        if self.reference in self.channels:
            raise ValueError(
                f"the reference {self.reference} would be flat. Take it out of 'channels'."
            )
        banded: list[Rhythm | Burst] = [*self.rhythms.values(), *self.bursts]
        for low, high in (source.band for source in banded):
            if high >= self.sfreq / 2 or high - low < 0.5:
                raise ValueError(
                    f"the band {low:g}-{high:g} Hz must be at least 0.5 Hz wide, and end below "
                    f"half the rate ({self.sfreq / 2:g} Hz). Change it, or 'sfreq'."
                )
        if self.timing.before[0] + self.timing.after[0] < 0.1:
            raise ValueError("'timing' leaves under 0.1 s for a trial. Give it in seconds.")
        trials = max(len(runs.cues) * runs.trials for runs in self.runs)
        seconds = trials * (self.timing.before[1] + self.timing.after[1]) + 20
        if seconds * self.sfreq * max(len(self.channels), 32) > MAX_SAMPLES:
            raise ValueError(
                f"a run of {seconds:,.0f} s at {self.sfreq} Hz is too large to hold. "
                "Spread the trials over more runs, or lower 'sfreq'."
            )
        return self

"""The figures that a plan may ask for. A setting that is left out is chosen from the data."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    SerializeAsAny,
    model_validator,
)

from mibench._errors import unknown
from mibench._yaml import BandValue, Names, Settings, WindowValue, as_list


def _as_contrast(value: Any) -> str:
    return ",".join(map(str, as_list(value)))


def _as_pair(value: Any) -> list[str]:
    names = value.split("-") if isinstance(value, str) else as_list(value)
    if len(names) != 2:
        raise ValueError(f"{value!r} is not a pair of channels. Write F3-CP3, or [F3, CP3].")
    return [str(name).strip() for name in names]


def _as_moment(value: Any) -> Any:
    if str(value).strip().lower() == "peak":
        return "peak"
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a time. Give seconds, or the word peak.") from None


_AS_LIST, _NOT_EMPTY = BeforeValidator(as_list), Field(min_length=1)
ContrastText = Annotated[str, BeforeValidator(_as_contrast)]
Pair = Annotated[tuple[str, str], BeforeValidator(_as_pair)]
Moment = Annotated[Literal["peak"] | float, BeforeValidator(_as_moment)]


class BaseSpec(Settings):
    """What every figure has. ``caption`` comes before the account of how it was made."""

    kind: str
    caption: str | None = None


class ErspSpec(BaseSpec):
    """Power over time and frequency, against a baseline."""

    kind: str = "ersp"
    tasks: Names | None = None
    channels: Names | None = None
    band: BandValue = None
    window: WindowValue | None = None
    baseline: WindowValue | None = None
    alpha: Annotated[float, Field(gt=0, lt=1)] | None = 0.05  # None leaves the map unmasked
    method: Literal["wavelet", "stft"] = "wavelet"
    seconds: PositiveFloat = 1.0  # the length of the STFT's Hamming window

    @model_validator(mode="after")
    def _seconds_are_used(self) -> Self:
        if "seconds" in self.model_fields_set and self.method != "stft":
            raise ValueError("'seconds' is the length of the STFT's window. Add 'method: stft'.")
        return self


class EvokedSpec(BaseSpec):
    """What the figures of the phase-locked response share. Their filter replaces the card's."""

    tasks: Names | None = None
    window: WindowValue | None = None
    high_pass: PositiveFloat | None = 1.0
    low_pass: PositiveFloat | None = 15.0

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise ValueError("'high_pass' must be below 'low_pass'. Lower it.")
        return self


class GrandAverageSpec(EvokedSpec):
    """Each task's mean over trials and subjects."""

    kind: str = "grand-average"
    channels: Names | None = None


class ScalpMapsSpec(EvokedSpec):
    """The grand average over the scalp. ``peak`` is the time of its largest RMS in ``window``."""

    kind: str = "scalp-maps"
    times: Annotated[list[Moment], _AS_LIST, _NOT_EMPTY] | None = None


class CspPatternsSpec(BaseSpec):
    """Each subject's common spatial patterns for two classes."""

    kind: str = "csp-patterns"
    contrast: ContrastText | None = None
    pairs: PositiveInt = 2


class CorrelationsSpec(BaseSpec):
    """The mean correlation of pairs of channels in each task."""

    kind: str = "correlations"
    tasks: Names | None = None
    pairs: Annotated[list[Pair], _AS_LIST, _NOT_EMPTY] | None = None


class Region(Settings):
    """A part of the time-frequency plane. It holds its lower edges, and not its upper ones."""

    window: WindowValue | None = None
    band: BandValue = None


class SelectedFeaturesSpec(BaseSpec):
    """Where the Gabor features that the Davies-Bouldin index selects lie."""

    kind: str = "selected-features"
    contrasts: Annotated[list[ContrastText], _AS_LIST] | None = None
    features: PositiveInt = 3000
    regions: Annotated[list[Region], _AS_LIST] = Field(default=[])


class ConfusionSpec(BaseSpec):
    """Which class each class is taken for, in one condition of the results."""

    kind: str = "confusion"
    contrast: ContrastText | None = None
    pipelines: Names | None = None
    scheme: str | None = None
    band: BandValue = None


class TreeNodesSpec(BaseSpec):
    """The within-session accuracy of each node of some tree pipelines."""

    kind: str = "tree-nodes"
    contrast: ContrastText | None = None
    pipelines: Annotated[Names, _NOT_EMPTY] = Field(default=["dt1", "dt2"])
    folds: Annotated[int, Field(ge=2)] = 5
    repeats: PositiveInt = 1
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 42


SPECS: dict[str, type[BaseSpec]] = {
    model.model_fields["kind"].default: model
    for model in (
        *(ErspSpec, GrandAverageSpec, ScalpMapsSpec, CspPatternsSpec, CorrelationsSpec),
        *(SelectedFeaturesSpec, ConfusionSpec, TreeNodesSpec),
    )
}


def _as_spec(value: Any) -> BaseSpec:
    if isinstance(value, BaseSpec):
        return value
    given = value if isinstance(value, dict) else {"kind": value}
    if given.get("kind") is None:
        raise ValueError(f"a figure needs a 'kind'. Choose from: {', '.join(SPECS)}.")
    kind = str(given["kind"]).strip().lower().replace("_", "-")
    if kind not in SPECS:
        raise ValueError(unknown("kind of figure", given["kind"], SPECS))
    return SPECS[kind].model_validate(given | {"kind": kind})


#: A kind's name, or a mapping with its ``kind`` and settings.
FigureSpec = Annotated[SerializeAsAny[BaseSpec], BeforeValidator(_as_spec)]
FigureSpecs = Annotated[list[FigureSpec], _AS_LIST]


class FigureList(Settings):
    """Figures on their own, outside a plan."""

    figures: FigureSpecs

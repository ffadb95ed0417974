"""What a plan may ask of its scores: comparisons, and a study's claims."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mibench._yaml import Settings
from mibench.plans._figures import FigureSpec

Fraction = Annotated[float, Field(gt=0, lt=1)]


class Comparison(Settings):
    """The arguments of ``compare``."""

    by: str = "pipeline"
    a: str | None = None
    b: str | None = None
    where: dict[str, Any] = Field(default={})
    metric: str | None = None
    margin: Annotated[float, Field(gt=0)] | None = None


class Claim(Comparison):
    """Something that a paper says, and how to test it."""

    text: str
    test: Literal["difference", "threshold", "correlation", "power"] = "difference"
    expect: Literal["higher", "not-higher", "same"] = "higher"
    alpha: Fraction = 0.05
    threshold: Fraction = 0.7
    effect_size: float = 0.8


class StudyNotes(Settings):
    """What ``reproduce`` shows beside a plan's scores."""

    claims: list[Claim] = Field(default=[])
    chosen: list[str] = Field(default=[])
    caveats: list[str] = Field(default=[])
    figures: list[FigureSpec] = Field(default=[])

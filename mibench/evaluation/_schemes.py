"""A scheme with its settings, and the folds that it gives."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mibench.evaluation._selection import Selection

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Scheme:
    """A scheme with its settings."""

    name: str
    seed: int
    folds: int | None = None
    repeats: int = 1
    train: Selection | None = None
    test: Selection | None = None
    draw: tuple[int, int] | None = None  # training and test trials per class, drawn at random
    per_run: bool = False
    size: int = 1  # training trials per class, at one point of a learning curve
    optional: bool = False  # a session that cannot afford it is left out, and is not n/a

    @property
    def pools_subjects(self) -> bool:
        """Whether a fold needs the trials of all subjects."""
        return self.name == "cross-subject"

    @property
    def title(self) -> str:
        """The name, and the size that tells the points of a learning curve apart."""
        return self.name + f", {self.size} per class" * (self.name == "learning-curve")

    def labels(self) -> dict[str, Any]:
        """The scheme's columns in the results."""
        settings = {"folds": self.folds, "repeats": self.repeats, "seed": self.seed}
        sides = {"train": str(self.train or ""), "test": str(self.test or "")}
        if self.draw:
            sides = {side: f"{n} per class" for side, n in zip(sides, self.draw, strict=True)}
        if self.name == "learning-curve":
            sides["train"] = f"{self.size} per class"
        return {"scheme": self.name, **settings, **sides}


class Fold(NamedTuple):
    """Rows of the table to train on and to test."""

    train: Rows
    test: Rows
    repeat: int = 0
    fold: int = 0

    @property
    def name(self) -> bytes:
        """Equal for folds of the same rows."""
        return self.train.tobytes() + b"|" + self.test.tobytes()


@dataclass
class Split:
    """How one subject's session is tested. Without folds, ``notes`` says why it cannot be."""

    subject: str
    session: str
    folds: list[Fold] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

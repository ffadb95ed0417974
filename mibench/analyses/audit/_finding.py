"""What a check says of one subject."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

SIGNIFICANCE = 0.05  # of the permutation test
CONTROL_RATE = 0.01  # false alarms of pre-cue, muscle and eyes, for each check and subject
FEWEST_SHUFFLES = round(1 / SIGNIFICANCE) - 1


class Without(NamedTuple):
    """A pipeline's score with and without the artefacts that were ``removed``."""

    removed: Sequence[str]
    survives: bool | None
    score: float | None = None
    score_without: float | None = None
    chance: float | None = None
    p: float | None = None
    p_without: float | None = None
    reason: str = ""  # why it cannot be told
    is_gone: bool = False  # whether nothing suggests that some of the artefact is left


class Finding(NamedTuple):
    """``flagged`` means that there is a reason not to believe the score."""

    flagged: bool
    message: str
    value: float | None = None
    p: float | None = None
    applicable: bool = True
    score: float | None = None  # that the permutation test is about
    gap: float | None = None  # accuracy of shuffled folds, less that of blockwise ones
    shuffled: Sequence[float | None] | None = None  # the score of each shuffle, for the group
    skipped: bool = False  # left out on request, rather than tried
    without: Sequence[Mapping[str, Any]] | None = None  # each has the fields of ``Without``

    @classmethod
    def unchecked(cls, reason: object) -> Self:
        """The check could not be made, which is no pass."""
        return cls(False, f"Not checked. {reason}", applicable=False)

    def adding(self, sentence: str) -> Self:
        """Lengthen the message."""
        return self._replace(message=f"{self.message} {sentence}")


#: What the permutation test says when it was left out, rather than tried.
SKIPPED = Finding.unchecked(
    f"It takes at least {FEWEST_SHUFFLES} permutations to reach p = {SIGNIFICANCE}."
)._replace(skipped=True)

"""What a card's ``arrays`` may say about a file of arrays."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from mibench._yaml import Names, Settings, as_list

AXES = ("trials", "channels", "samples")


def _as_array_names(value: Any) -> Any:
    """A list of one is that name."""
    names = [str(name) for name in as_list(value)]
    return None if value is None or not names else names[0] if len(names) == 1 else names


#: One array, or one for each part of a file, such as its training and test trials.
ArrayNames = Annotated[str | list[str] | None, BeforeValidator(_as_array_names)]


class Arrays(Settings):
    """Which array of a ``.mat``, ``.npz`` or ``.npy`` file is what. The rest is worked out."""

    trials: ArrayNames = None  # that are already cut
    signal: ArrayNames = None  # that is continuous
    labels: ArrayNames = None
    onsets: ArrayNames = None
    onset_unit: Literal["samples", "s", "ms"] | None = None
    axes: Names | None = None
    groups: ArrayNames = None
    times: ArrayNames = None  # of a trial's samples, from its marker
    start: float | None = None  # time of a trial's first sample, from its marker

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        cut = [key for key in ("trials", "groups", "times", "start") if self._has(key)]
        continuous = [key for key in ("signal", "onsets", "onset_unit") if self._has(key)]
        if cut and continuous:
            raise ValueError(
                f"'{cut[0]}' is for trials that are already cut, and '{continuous[0]}' for a "
                "continuous signal. Keep one."
            )
        if self._has("times") and self._has("start"):
            raise ValueError("'times' and 'start' both say when a trial starts. Keep one.")
        if self.axes and set(self.axes) not in (set(AXES), set(AXES[1:])):
            raise ValueError(
                "'axes' puts the words trials, channels and samples in the array's order, as in "
                "[samples, channels, trials] or [samples, channels]."
            )
        for key, names in self:
            if key != "axes" and isinstance(names, list) and len(names) != len(self.parts):
                raise ValueError(f"'{key}' must name one array for each of 'trials' or 'signal'.")
        return self

    def _has(self, key: str) -> bool:
        return getattr(self, key) is not None

    @property
    def parts(self) -> list[str]:
        """The arrays of samples that are named."""
        return list(as_list(self.trials or self.signal or []))

    def of_part(self, number: int) -> dict[str, Any]:
        """The keys that are given, each with the one name that is this part's."""
        return {
            key: value[number] if key != "axes" and isinstance(value, list) else value
            for key, value in self
            if value is not None
        }

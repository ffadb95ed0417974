"""What is declared of a built-in pipeline, and what its builder is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mibench._errors import InputError

if TYPE_CHECKING:
    import mne
    from sklearn.base import BaseEstimator

    from mibench.pipelines._own_band import OwnBand

Step = tuple[str, "BaseEstimator"]
Steps = list[Step]


@dataclass(frozen=True)
class Origin:
    """Where a method comes from."""

    template: str  # of its line in `mibench list`
    card: str | None = None  # the built-in card whose citation is the method's paper


@dataclass(frozen=True)
class PipelineSpec:
    """A built-in pipeline: how it is made, described and cited."""

    name: str
    builder: Callable[[Request], Steps]
    origin: Origin
    summary: str
    citations: tuple[str, ...] = ()  # keys of the report's WORKS
    wording: str | None = None  # for a methods paragraph, where the summary would not suit one
    libraries: tuple[str, ...] = ()  # optional ones, whose versions belong in its results
    is_default: bool = True  # whether a run that names no pipeline takes it
    has_bank: bool = False  # whether it divides a band of its own into narrower ones
    stands_for: str | None = None  # the version that this name runs today, which results record

    @property
    def description(self) -> str:
        """Its line in ``mibench list``."""
        return self.origin.template.format(self.summary)


@dataclass(frozen=True)
class Request:
    """The pipeline that was asked for, and what is known of its trials."""

    name: str
    info: mne.Info | None
    tasks: Sequence[str] | None
    own_band: OwnBand | None = None

    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self._needed_info("the sampling rate")["sfreq"])

    def channels(self) -> list[str]:
        """The names of the EEG channels."""
        from mibench.estimators._trials import eeg_channels

        info = self._needed_info("the channel names")
        # mne.create_info types channels as "misc" unless it is told otherwise.
        return eeg_channels(info) or list(info["ch_names"])

    def positions(self) -> tuple[tuple[float, ...] | None, ...]:
        """Each channel's x, y and z in metres, where known. Without a montage, names give them."""
        from mibench.data._channels import make_info, positions_in

        info = self._needed_info("the channels' positions")
        known = positions_in(info)
        if not known and info["dig"] is None:
            known = positions_in(make_info(self.channels(), 1.0))
        return tuple(tuple(known[name]) if name in known else None for name in self.channels())

    def _needed_info(self, purpose: str) -> mne.Info:
        if self.info is None:
            raise InputError(f"{self.name} needs {purpose}. Pass info=epochs.info.")
        return self.info

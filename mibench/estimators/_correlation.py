"""Correlations between pairs of channels (Wang, Zhang and Zhang, 2013)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._checks import Floats, check_count
from ._trials import StatelessTransformer, TrialsLike, as_trials, eeg_channels, epochs_info


class ChannelCorrelations(StatelessTransformer):
    """One correlation per pair of channels: c(τ) = Σ x[i] y[i + τ] / (n_times − τ).

    Each channel is first standardised over the whole trial. A flat channel correlates at 0.

    Parameters
    ----------
    pairs : sequence of (str, str)
        The channels x and y of each feature.
    channels : sequence of str
        Names of the trials' channels, in order.
    lag : int, default=0
        τ, in samples.
    signed : bool, default=True
        Keep the sign; otherwise give absolute values.

    References
    ----------
    .. [1] Wang, Zhang, Zhang (2013). Extending motor imagery by speech imagery for brain-computer
       interface.

    Examples
    --------
    >>> trials = [[[0, 1, 0, 1], [1, 0, 1, 0]]]
    >>> ChannelCorrelations([("C3", "C4")], channels=["C3", "C4"]).transform(trials)
    array([[-1.]])
    """

    per_trial = True

    def __init__(
        self,
        pairs: Sequence[tuple[str, str]],
        channels: Sequence[str],
        *,
        lag: int = 0,
        signed: bool = True,
    ) -> None:
        self.pairs = pairs
        self.channels = channels
        self.lag = lag
        self.signed = signed

    def transform(self, X: TrialsLike) -> Floats:
        """Map (n_trials, n_channels, n_times) to (n_trials, n_pairs)."""
        check_count("lag", self.lag, 0)
        trials = as_trials(X)
        overlap = trials.shape[2] - self.lag
        if overlap < 1:
            raise ValueError(f"lag={self.lag} is too long for {trials.shape[2]} samples.")
        rows = self._rows(trials.shape[1], epochs_info(X))
        standard = {name: _standardise(trials[:, row]) for name, row in rows.items()}
        sums = [
            np.einsum("nt,nt->n", standard[x][:, :overlap], standard[y][:, self.lag :])
            for x, y in self.pairs
        ]
        correlations = np.column_stack(sums) / overlap
        return correlations if self.signed else np.abs(correlations)

    def _rows(self, n_channels: int, info: Any) -> dict[str, int]:
        channels = list(self.channels)
        if n_channels != len(channels):
            raise ValueError(f"X has {n_channels} channels, but channels names {len(channels)}.")
        if info is not None and eeg_channels(info) != channels:
            raise ValueError(f"The epochs have channels {eeg_channels(info)}, not {channels}.")
        needed = dict.fromkeys(name for pair in self.pairs for name in pair)
        if not needed or any(name not in channels for name in needed):
            raise ValueError(f"pairs must name channels among {channels}, got {self.pairs!r}.")
        return {name: channels.index(name) for name in needed}


def _standardise(series: Floats) -> Floats:
    centred = series - series[:, :1]  # makes a flat channel exactly zero, whatever its offset
    centred -= centred.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 0, spread, 1.0)

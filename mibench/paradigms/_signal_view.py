"""A small picture of each session's signal, gathered while its trials are cut."""

from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from mibench._labels import Window
from mibench.data._card import Card
from mibench.data._channels import CENTRAL
from mibench.data._epochs import Epoch
from mibench.data._recording import Recording

Floats = NDArray[np.float64]

_BIN, _BEFORE_MARKER = 0.25, 1.0  # seconds
_HIGHEST = 100  # Hz
_MOST_SPECTRA = 16  # of a run
_MOST_COLUMNS = 80
_LARGEST = float(np.finfo(np.float16).max)


class SignalView:
    """Collects one subject's runs."""

    def __init__(self, card: Card, window: Window | None) -> None:
        self._card, self._window = card, window
        self._lead = max(window[0], 0) + _BEFORE_MARKER if window else 0.0
        self._frequencies: NDArray[Any] = np.empty(0)
        self._shown: list[str] = []
        self._spectra: dict[str, list[Floats]] = {}
        self._powers: dict[str, dict[str, list[Floats]]] = {}
        self._times = np.empty(0)

    def add(
        self, processed: Recording, recorded: Recording, epochs: Sequence[Epoch], names: list[str]
    ) -> None:
        """``epochs`` are those of ``processed``, and ``names`` the channels that pipelines get."""
        self._add_spectra(recorded, epochs, recorded.sfreq / processed.sfreq, names)
        self._shown = [name for name in CENTRAL if name in names] or names[:3]
        rows = [processed.channels.index(name) for name in self._shown]
        rate, window = processed.sfreq, self._window
        size = max(round(_BIN * rate), 2)
        length = (self._lead + window[1] - window[0]) * rate if window else epochs[0].size
        starts = np.arange(int(length // size)) * size - round(self._lead * rate)
        self._times = (starts + size / 2) / rate + (window[0] if window else 0)
        firsts = {(epoch.task, epoch.group): epoch for epoch in reversed(epochs)}
        for epoch in firsts.values():
            if self._card.tasks[epoch.task].window:  # it lies elsewhere in time
                continue
            data, at = processed.segments[epoch.segment].data, epoch.first + starts
            inside = (at >= 0) & (at + size <= data.shape[1])
            power = np.full((len(rows), len(at)), np.nan)
            bins = data[np.array(rows)[:, None, None], at[inside, None] + np.arange(size)]
            power[:, inside] = bins.var(axis=2)
            self._powers.setdefault(processed.session, {}).setdefault(epoch.task, []).append(power)

    def _add_spectra(
        self, recorded: Recording, epochs: Sequence[Epoch], scale: float, names: list[str]
    ) -> None:
        rows = [row for row, name in enumerate(recorded.channels) if name in names]
        size = min(round(recorded.sfreq), int(epochs[0].size * scale))
        cut = (
            recorded.segments[epoch.segment].data[
                rows, (at := int(epoch.first * scale)) : at + size
            ]
            for epoch in epochs[:: -(-len(epochs) // _MOST_SPECTRA)]
        )
        pieces = np.array([piece for piece in cut if piece.shape[1] == size])
        if size < 4 or not pieces.size:
            return
        taper = scipy.signal.windows.hann(size, sym=False)
        pieces -= pieces.mean(axis=2, keepdims=True)
        pieces *= 1e6 * taper
        waves = scipy.fft.rfft(pieces)
        frequencies = np.fft.rfftfreq(size, 1 / recorded.sfreq)
        kept = (frequencies > 0) & (frequencies <= _HIGHEST) & (frequencies < recorded.sfreq / 2)
        power = np.mean(waves.real**2 + waves.imag**2, axis=0)[:, kept]
        self._frequencies = frequencies[kept]
        self._spectra.setdefault(recorded.session, []).append(
            2 * power / (recorded.sfreq * np.sum(taper**2))
        )

    def finish(self, spans: Floats, sessions: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Give each session's view. ``spans`` has each trial's and channel's amplitude."""
        views: dict[str, dict[str, Any]] = {}
        for session in dict.fromkeys(sessions):
            own = spans[np.equal(sessions, session)]
            starts = np.arange(0, len(own), -(-len(own) // _MOST_COLUMNS))
            view = {"trials": len(own), "amplitude": _packed(np.maximum.reduceat(own, starts).T)}
            views[session] = view | self._spectrum(session) | self._course(session)
        return views

    def _spectrum(self, session: str) -> dict[str, Any]:
        if session not in self._spectra:
            return {}
        levels = 10 * np.log10(np.maximum(np.mean(self._spectra[session], axis=0), 1e-6))
        spread = np.percentile(levels, [0, 50, 100], axis=0)
        return {"frequencies": _packed(self._frequencies), "spectrum": _packed(spread)}

    def _course(self, session: str) -> dict[str, Any]:
        found = self._powers.get(session, {})
        if not (tasks := {task: found[task] for task in self._card.tasks if task in found}):
            return {}
        # Medians, so that one glitch draws no curve.
        medians = np.ma.stack(
            [np.ma.median(np.ma.masked_invalid(own), axis=0) for own in tasks.values()]
        )
        known = ~np.ma.getmaskarray(medians).any(axis=(0, 1))
        if known.sum() < 2:
            return {}
        power, times = np.asarray(medians)[:, :, known], self._times[known]
        before = times <= -_BIN / 2 + 0.01
        level = power[:, :, before if before.any() else slice(None)].mean(axis=(0, 2))[:, None]
        ratio = np.divide(power, level, out=np.ones_like(power), where=level > 0)
        return {
            "tasks": list(tasks),
            "channels": self._shown,
            "has_baseline": bool(before.any()),
            "times": _packed(times),
            "change": _packed(100 * (ratio - 1)),
        }


def _packed(values: Floats) -> dict[str, Any]:
    """Three digits are enough for a picture, and keep the manifest small."""
    halves = np.clip(values, -_LARGEST, _LARGEST).astype("<f2")
    return {"shape": list(values.shape), "float16": b64encode(halves.tobytes()).decode()}


def unpacked(array: Mapping[str, Any]) -> Floats:
    """Read an array of a view."""
    return np.frombuffer(b64decode(array["float16"]), "<f2").reshape(array["shape"]).astype(float)

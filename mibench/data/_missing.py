"""Stretches without signal: values that are missing, and values that an amplifier only held."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import compress
from math import ceil, log

import numpy as np

from mibench.data._large import blockwise, is_large, neighbours
from mibench.data._masks import Mask, true_stretches
from mibench.data._recording import BadSpan, Recording, Samples, Segment

_HELD = "flat or at the rail"
_SHORTEST_SECONDS, _FEWEST_SAMPLES = 0.1, 8  # for one channel; briefer clipping is an artefact
_FEWEST_TOGETHER = 4  # samples, where all channels stand still at once
_BY_CHANCE = 1e-10  # that a coarse channel repeats itself for so long, from any one sample on
_RINGING_STEP = 20  # of a channel's usual step; a smaller one is left to the filters


def held_samples(recording: Recording) -> dict[int, list[Mask]]:
    """For each row that stands still now and then: in each segment, where it does.

    One that never moves beside others is not among them: it is flat, and spoils no trial.
    """
    shortest = max(round(_SHORTEST_SECONDS * recording.sfreq), _FEWEST_SAMPLES)
    pieces, eeg = [segment.data for segment in recording.segments], recording.rows("eeg")
    together = _held_together(pieces, eeg)
    found = dict.fromkeys(eeg, together) if together else {}
    for row in _may_be_held(pieces, shortest, together, eeg):
        if own := _held([piece[row] for piece in pieces], shortest):
            found[row] = list(map(np.logical_or, own, found[row])) if row in found else own
    return found


def _held_together(pieces: Sequence[Samples], eeg: Sequence[int]) -> list[Mask]:
    is_long = all(piece.shape[1] >= _FEWEST_TOGETHER for piece in pieces)
    if eeg and is_long and not any(_ever_stands_still(piece[eeg[0]]) for piece in pieces):
        return []
    some = eeg[:: len(eeg) // 8 + 1]
    weights = np.sqrt(np.arange(2, len(some) + 2))  # so that changes do not cancel

    def summed(part: Samples) -> Samples:
        return (part[some] * weights[:, None]).sum(0, keepdims=True)

    with np.errstate(invalid="ignore"):
        sums = [blockwise(summed, piece, 1)[0] for piece in pieces]
    still = all((own == own[:1]).all() for own in sums)
    if still and all((piece[eeg] == piece[eeg, :1]).all() for piece in pieces):
        return [np.ones(len(own), dtype=bool) for own in sums]  # the amplifier was off
    return _held(sums, _FEWEST_TOGETHER)


def _may_be_held(
    pieces: Sequence[Samples], shortest: int, known: Sequence[Mask], eeg: Sequence[int]
) -> list[int]:
    """A quick look for the rows that keep a value, beyond what is ``known`` of all the EEG."""
    step, found = shortest // 3, set()  # three such samples fall in any stretch that counts
    for number, piece in enumerate(pieces):
        sparse = piece[:, ::step]
        if not is_large(piece.shape):
            sparse = sparse.copy()  # so that each value is fetched from memory once
        same = sparse[:, 1:] == sparse[:, :-1]
        rows, places = np.nonzero(same[:, 1:] & same[:, :-1])
        first = places * step
        kept = (piece[rows, first] == piece[rows, first + 1]) & (
            piece[rows, first] == piece[rows, first + step + 1]
        )
        if known:
            kept &= ~(known[number][first + step] & np.isin(rows, eeg))
        found.update(np.unique(rows[kept]).tolist())
    return sorted(found)


def _held(pieces: Sequence[Samples], shortest: int) -> list[Mask]:
    """In each piece, the samples of the values that last too long; nothing if there are none."""
    if not any(map(_ever_stands_still, pieces)):
        return []
    starts = [np.flatnonzero(np.r_[True, piece[1:] != piece[:-1], True]) for piece in pieces]
    runs = [np.diff(own) for own in starts]
    lengths = np.concatenate(runs)
    moving = lengths[lengths < shortest]
    if len(moving) < shortest:
        return []
    # How long a value must last depends on how often this channel repeats one anyway.
    repeating = 1 - len(moving) / moving.sum()
    least = max(shortest, ceil(log(_BY_CHANCE) / log(repeating)) if repeating else 0)
    return [np.repeat(own >= least, own) for own in runs] if lengths.max() >= least else []


def _ever_stands_still(values: Samples) -> bool:
    """For four samples, the fewest that count."""
    same = values[1:] == values[:-1]
    return bool((same[2:] & same[1:-1] & same[:-2]).any())


def shares_held(held: dict[int, list[Mask]], eeg: Sequence[int]) -> dict[int, float]:
    """For each EEG row that stands still while the others move, the share of that time."""
    rows = [row for row in eeg if row in held]
    masks = {id(held[row]): held[row] for row in rows}  # rows that stand still together share one
    whole = {key: np.concatenate(own) for key, own in masks.items()}
    counts = Counter(id(held[row]) for row in rows)
    standing = sum(np.int16(counts[key]) * own for key, own in whole.items())
    running = standing < max(0.8 * len(eeg), 1)
    shares = {key: own[running].mean() for key, own in whole.items() if own[running].any()}
    return {row: float(shares[id(held[row])]) for row in rows if id(held[row]) in shares}


def with_gaps(recording: Recording, held: dict[int, list[Mask]], used: Sequence[int]) -> Recording:
    """Bridge what is missing or ``held``, so that filters cannot spread it.

    No trial may touch the gaps of the rows that are ``used``.
    """
    segments = [
        _with_gaps(segment, recording, {row: own[number] for row, own in held.items()}, used)
        for number, segment in enumerate(recording.segments)
    ]
    return replace(recording, segments=segments)


def _with_gaps(
    segment: Segment, recording: Recording, held: dict[int, Mask], used: Sequence[int]
) -> Segment:
    with np.errstate(invalid="ignore", over="ignore"):  # a sum is quicker than a mask
        doubtful = np.flatnonzero(~np.isfinite(segment.data.sum(axis=1))).tolist()
    missing = {row: ~np.isfinite(segment.data[row]) for row in doubtful}
    held = {row: mask for row, mask in held.items() if mask.any()}
    if not held and not missing:
        return segment

    def gaps_of(rows: Sequence[int], of: str = "") -> list[BadSpan]:
        kinds = {f"{of}missing samples": missing, of + _HELD: held}
        return [
            span
            for reason, masks in kinds.items()
            for span in _spans([masks[r] for r in rows if r in masks], recording.sfreq, reason)
        ]

    others = [(row, name) for row, name in enumerate(recording.channels) if row not in used]
    lacking = {name: gaps_of([row], f"{name}: ") for row, name in others}
    bad = [*segment.bad, *gaps_of(used)]
    alike: dict[int, list[int]] = {}  # rows that stand still together share a mask
    for row, mask in held.items():
        alike.setdefault(id(mask), []).append(row)
    for rows in alike.values():
        mask = held[rows[0]]
        for row in compress(rows, _would_ring(segment.data, rows, mask)):
            missing[row] = missing[row] | mask if row in missing else mask
    return replace(segment, data=_bridged(segment.data, missing), bad=bad, lacking=lacking)


def _spans(masks: Sequence[Mask], sfreq: float, reason: str) -> list[BadSpan]:
    edges = (true_stretches(reduce(np.logical_or, masks)) / sfreq).tolist() if masks else []
    return [BadSpan(start, end, reason) for start, end in edges]


def _would_ring(data: Samples, rows: Sequence[int], held: Mask) -> Mask:
    """Zeros at the end of a file without offsets stay, so its trials are still stock MOABB's."""
    edges = np.flatnonzero(held[1:] != held[:-1])
    others = np.arange(0, len(held) - 1, len(held) // 1000 + 1)
    others = others[~held[others] & ~held[others + 1]]
    with np.errstate(invalid="ignore"):
        jumps, steps = (np.abs(np.subtract(*neighbours(data, rows, at))) for at in (edges, others))
        known = np.isfinite(steps)
        usual = steps.sum(axis=1, where=known) / known.sum(axis=1)
    return np.asarray((jumps > _RINGING_STEP * usual[:, None]).any(axis=1))


def _bridged(data: Samples, missing: dict[int, Mask]) -> Samples:
    if not missing:
        return data
    data = blockwise(np.copy, data, 0)
    for row, mask in missing.items():
        present = np.flatnonzero(~mask)
        gaps = np.flatnonzero(mask)
        data[row, gaps] = np.interp(gaps, present, data[row, present]) if present.size else 0.0
    return data

"""Arrival times are no gaps, and lost samples are."""

import numpy as np
import pandas as pd
import pytest
from command_line import imported, inspected, kept_trials

from mibench.data._card import Card
from mibench.data.readers._table import read_table
from mibench.data.readers._table_stamps import rough_period, time_samples

START = 1.6e9
RATE = 125
CUES = np.arange(1, 9) * 450 + 7


def arrivals(size, rate, batch, rng, stalls=0, spacing=0.0):
    """Each row's stamp, when ``batch`` rows (or up to twice its size, if negative) come at once."""
    ends = np.cumsum(rng.integers(1, -2 * batch, size) if batch < 0 else np.full(size, batch))
    number = np.searchsorted(ends, np.arange(size), side="right")
    stamps = (ends[number] - 1) / rate + rng.uniform(0, 0.004, size)[number]
    for start in rng.uniform(1, 0.3 * size / rate, stalls):
        stamps = np.where(stamps > start, np.maximum(stamps, start + rng.uniform(0.2, 2)), stamps)
    ramp = spacing * np.arange(size)
    return START + np.maximum.accumulate(stamps - ramp) + ramp


def make_frame(batch=60, **options):
    rng, size = np.random.default_rng(0), 4210
    frame = pd.DataFrame(rng.normal(0, 10, (size, 2)).round(2), columns=["C3", "C4"])
    frame["Sample Index"] = np.arange(size) % 256
    frame["Timestamp"] = arrivals(size, RATE, batch, rng, **options)
    frame["Marker"] = 0
    frame.loc[CUES, "Marker"] = [1, 2] * 4
    return frame


def read(folder, frame, **keys):
    frame.to_csv(folder / "S1.csv", index=False)
    return read_table(folder / "S1.csv", Card(name="Study", tasks=["1", "2"], **keys))


def lengths(recording):
    return [segment.data.shape[1] for segment in recording.segments]


def cues(recording):
    return [[round(m.onset * RATE) for m in segment.markers] for segment in recording.segments]


@pytest.mark.parametrize("seed", range(40))
def test_only_lost_samples_break_a_recording(seed):
    rng = np.random.default_rng(seed)
    rate, batch = rng.choice([125, 200, 256, 500, 1000]), rng.choice([1, 4, 12, 60, 120, -20, -50])
    size = int(rate * rng.uniform(40, 60))
    stamps = arrivals(size, rate, batch, rng, rng.integers(3), rng.choice([0, 1e-5, 1e-4]))
    first, lost = int(0.6 * size), seed % 2 * int(rate * rng.uniform(0.3, 4))
    stamps = np.delete(stamps, slice(first, first + lost))
    period = rough_period(stamps, rng.choice([None, rate]))
    timing = time_samples(stamps, period, np.empty(0, dtype=int))
    assert 1 / timing.period == pytest.approx(rate, rel=0.002)
    assert timing.breaks.tolist() == pytest.approx([first] if lost else [], abs=2.0 * abs(batch))
    np.testing.assert_allclose(timing.seconds[:1000] - START, np.arange(1000) / rate, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("title", ["", "%Sample Rate = 125 Hz\n"])
def test_a_bursty_table_is_imported_as_one_recording(tmp_path, title):
    (folder := tmp_path / "study").mkdir()
    (folder / "S1.txt").write_text(title + make_frame(spacing=1e-4).to_csv(index=False))
    found = inspected(folder / "S1.txt")
    assert (found["sfreq"], found["segments"], found["warnings"]) == (RATE, 1, [])
    assert any("in batches" in note for note in found["notes"])
    assert kept_trials(imported(folder)) == {"1": 4, "2": 4}


@pytest.mark.parametrize("clock", ["bursts", "even", "none"])
@pytest.mark.parametrize("lost", [range(1000, 1003), range(1020, 1030)])
def test_a_counter_shows_what_the_stamps_hide(tmp_path, clock, lost):
    frame = make_frame().drop(index=lost)
    if clock == "even":
        frame["Timestamp"] = START + np.arange(len(frame)) / RATE
    recording = read(tmp_path, frame.drop(columns=["Timestamp"] * (clock == "none")), sfreq=RATE)
    assert lengths(recording) == [lost.start, len(frame) - lost.start]
    assert "'Sample Index' shows 1 gap" in recording.warnings[0]


def test_the_stamps_show_a_whole_round_of_the_counter(tmp_path):
    assert lengths(read(tmp_path, make_frame().drop(index=range(1020, 1276))))[0] == 1020


@pytest.mark.parametrize(
    "counter",
    [
        lambda rows: rows * 2 % 256,
        lambda rows: rows // 12 + 31_000,
        lambda rows: np.r_[0, np.repeat(np.arange(101, 201), 2)][rows % 201],
        lambda rows: np.concatenate([np.arange(n) for n in (900, 1000, 700, 810, 800)]),
    ],
    ids=["in twos", "of packets", "with a regular jump", "of chunks"],
)
def test_a_counter_that_loses_nothing_makes_no_gap(tmp_path, counter):
    frame = make_frame()
    frame["Sample Index"] = counter(frame.index.to_numpy())
    assert cues(read(tmp_path, frame)) == [CUES.tolist()]


@pytest.mark.parametrize("batch", [1, 60, -40])
def test_events_on_the_clock_land_on_their_rows(tmp_path, batch):
    events = pd.DataFrame({"timestamp": START + CUES / RATE, "label": [1, 2] * 4})
    events.to_csv(tmp_path / "events.csv", index=False)
    frame = make_frame(batch, stalls=2, spacing=1e-5).drop(index=range(2000, 2200))
    before, after = cues(read(tmp_path, frame, events="events.csv"))
    np.testing.assert_allclose([*before, *after], [*CUES[:4], *(CUES[4:] - 2200)], atol=1)


def test_events_on_a_clock_in_whole_seconds_are_placed_with_a_warning(tmp_path):
    events = pd.DataFrame({"timestamp": START + CUES / RATE, "label": [1, 2] * 4})
    events.to_csv(tmp_path / "events.csv", index=False)
    frame = make_frame().assign(Timestamp=lambda f: START + f.index // RATE)
    recording = read(tmp_path, frame, events="events.csv")
    np.testing.assert_allclose(cues(recording), [CUES], atol=1)
    assert "share one stamp" in recording.warnings[0]


def test_events_in_seconds_skip_what_only_the_counter_shows_as_lost(tmp_path):
    events = pd.DataFrame({"onset": CUES / RATE, "label": [1, 2] * 4})
    events.to_csv(tmp_path / "events.csv", index=False)
    frame = make_frame().drop(index=range(2000, 2100), columns="Timestamp")
    recording = read(tmp_path, frame, events="events.csv", sfreq=RATE)
    assert cues(recording) == [CUES[:4].tolist(), (CUES[4:] - 2100).tolist()]


@pytest.mark.parametrize(("rate", "size"), [(250, 50), (250, 1000), (1000, 500)])
def test_trials_with_pauses_between_them_are_no_batches(tmp_path, rate, size):
    frame = make_frame().iloc[:4000].drop(columns=["Sample Index", "Marker"])
    frame["Timestamp"] = frame.index / rate + frame.index // size * 0.5
    recording = read(tmp_path, frame)
    assert (recording.sfreq, set(lengths(recording))) == (rate, {size})


def test_a_steady_clock_shows_each_lost_sample(tmp_path):
    frame = make_frame().drop(columns="Sample Index")
    frame["Timestamp"] = (frame.index / 256).to_numpy().round(3)
    recording = read(tmp_path, frame[frame.index % 40 != 39])
    assert (recording.sfreq, set(lengths(recording)[:-1])) == (256, {39})

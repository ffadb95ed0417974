"""XDF as LSL's senders and recorders really write it."""

import struct

import numpy as np
import pytest
from command_line import imported, inspected, kept_trials, mibench
from numpy.testing import assert_allclose
from recordings import get_data, write_card

from mibench.data.readers._xdf_clock import unbroken_stretches

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
SIGNAL = np.random.default_rng(0).normal(0, 10, (4000, 3)).astype("f4")
TIMES = 10 + np.arange(4000) / 100
CUES = 200 + 300 * np.arange(12)
TEXTS = np.array(["T1", "T2", "T2", "T1"] * 3)
TRIALS = np.array([SIGNAL[cue + 50 : cue + 151].T for cue in CUES])


def chunk(tag, content):
    return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content


def stream(number, stamps, values, channels=(), offsets=(), count=None, **header):
    """``channels`` are labels and types, and ``offsets`` times and the clock's offset then."""
    values = np.reshape(values, (len(stamps), -1))
    is_text = values.dtype.kind == "U"
    listed = "".join(f"<channel><label>{a}</label><type>{b}</type></channel>" for a, b in channels)
    usual = {"channel_format": "string" if is_text else "float32", "channel_count": len(values.T)}
    header = usual | {"desc": f"<channels>{listed}</channels>"} | header
    fields = "".join(f"<{name}>{value}</{name}>" for name, value in header.items())
    rows = b"".join(
        struct.pack("<Bd", 8, stamp)
        + (
            b"".join(bytes([1, len(text)]) + text.encode() for text in row)
            if is_text
            else row.astype("<f4").tobytes()
        )
        for stamp, row in zip(stamps, values, strict=True)
    )
    key, footer = struct.pack("<I", number), f"<sample_count>{count or len(stamps)}</sample_count>"
    return (
        chunk(2, key + f"<info>{fields}</info>".encode())
        + chunk(3, key + struct.pack("<BI", 4, len(stamps)) + rows)
        + b"".join(chunk(4, key + struct.pack("<dd", *offset)) for offset in offsets)
        + chunk(6, key + f"<info>{footer}</info>".encode())
    )


def eeg(stamps=TIMES, values=SIGNAL, number=1, **header):
    usual = {"name": "amp", "type": "EEG", "nominal_srate": 100}
    return stream(number, stamps, values, **usual | header)


def cues(stamps=TIMES[CUES], values=TEXTS, number=9, **header):
    usual = {"name": "cues", "type": "Markers", "nominal_srate": 0}
    return stream(number, stamps, values, **usual | header)


@pytest.fixture
def write(tmp_path):
    def write(*streams):
        (path := tmp_path / "set/S1.xdf").parent.mkdir(exist_ok=True)
        path.write_bytes(b"XDF:" + chunk(1, b"<info/>") + b"".join(streams))
        return path

    return write


def assert_trials(path, kept=slice(None), **keys):
    trials, labels, _ = get_data(write_card(path.parent, files=path.name, band=None, **keys))
    assert_allclose(trials, TRIALS[kept], atol=1e-3)
    assert list(labels) == [{"T1": "left_hand", "T2": "right_hand"}[text] for text in TEXTS[kept]]


@pytest.mark.parametrize("kind", ["ExG", "EXG", "eeg_raw", "Electrode", "unknown", "Misc", "mV"])
def test_types_that_are_eeg(write, kind):
    channels = [("C3", kind), ("C4", kind), ("ch3", "Accelerometer")]
    motion = eeg(number=2, name="imu", type="ORN")
    path = write(eeg(channels=channels, type=kind), motion, cues())
    assert inspected(path)["channels"] == ["C3", "C4"]
    assert kept_trials(imported(path.parent)) == {"T1": 6, "T2": 6}


def test_exg_inputs_beside_eeg_and_a_stream_of_quality(write):
    channels = [("A1", "EEG"), ("A2", "EEG"), ("EX1", "EXG")]
    path = write(eeg(number=2, name="q", type="EEG-Quality"), eeg(channels=channels), cues())
    assert inspected(path)["channels"] == ["A1", "A2"]


@pytest.mark.parametrize(
    "header",
    [
        {"count": "4000.0"},
        {"count": "4e+03"},
        {"count": "4000,00", "channel_count": "3.0", "nominal_srate": "100,0000"},
    ],
)
def test_counts_written_as_decimals(write, header):
    path = write(eeg(**header), cues(count="12.0"))
    assert inspected(path)["markers"] == {"T1": 6, "T2": 6}
    assert_trials(path)


@pytest.mark.parametrize("number", [1, 2])
def test_streams_that_started_again(write, number):
    path = write(
        eeg(TIMES[:1500], SIGNAL[:1500]),
        cues(TIMES[CUES[:7]], TEXTS[:7]),
        eeg(TIMES[1900:], SIGNAL[1900:], number),
        cues(TIMES[CUES[7:]], TEXTS[7:], 8),
    )
    assert "started again 1 time" in inspected(path)["warnings"][0]
    assert_trials(path, np.delete(range(12), [4, 5]), marker_stream="cues")


def test_a_restart_under_another_unit(write):
    path = write(
        eeg(TIMES[:1500], SIGNAL[:1500]), eeg(TIMES[1900:], SIGNAL[1900:] / 1e6, 2), cues()
    )
    assert "the unit may have changed" in " ".join(inspected(path)["warnings"])


def test_two_senders_of_one_name(write):
    path = write(eeg(values=-SIGNAL), eeg(number=2), cues(), cues(number=8))
    assert 'eeg_stream: "amp#1"' in " ".join(mibench("inspect", path).stderr.split())
    assert_trials(path, eeg_stream="amp#2")


@pytest.mark.parametrize("back", [25, 1000])
def test_a_clock_reset_that_the_offsets_record(write, back):
    lag = np.where(np.arange(4000) < 2150, 0.0, back)
    offsets = list(zip((TIMES - lag)[::300], lag[::300], strict=True))
    assert_trials(write(eeg(TIMES - lag, offsets=offsets), cues()))


def test_a_clock_reset_that_they_do_not(write):
    stamps = TIMES - np.where(np.arange(4000) < 2200, 0, 20)
    assert_trials(write(eeg(stamps), cues(stamps[CUES])))
    path = write(eeg(stamps), cues())
    assert "18 s of EEG and 0 markers were left out" in inspected(path)["warnings"][0]
    assert_trials(path, slice(7))


def test_one_marker_that_is_dated_back(write):
    order = [0, 1, 3, 4, 5, 6, 2, 7, 8, 9, 10, 11]
    assert_trials(write(eeg(), cues(TIMES[CUES][order], TEXTS[order])))


@pytest.mark.parametrize("burst", [2, 32, 125])
def test_samples_stamped_in_bursts(write, burst):
    path = write(eeg(np.repeat(TIMES[burst - 1 :: burst], burst)), cues())
    assert inspected(path)["segments"] == 1
    assert_trials(path)


def arrivals(rng, sfreq, size, burst, dated_back):
    """When each burst came: a little late, and now and then held up for as long as 4 s."""
    ends = np.arange(burst - 1, size, burst) / sfreq
    came = ends + rng.uniform(0, 0.001, len(ends))
    for stall in rng.uniform(5, ends[-1] - 10, rng.integers(4)):
        until = stall + rng.uniform(0.2, 4)
        came[(ends > stall) & (came < until)] = until
    spread = np.arange(1 - burst, 1) / sfreq if dated_back else np.zeros(burst)
    return (came[:, None] + spread).ravel()


@pytest.mark.parametrize("seed", range(40))
def test_late_samples_are_no_gap_and_lost_ones_are(seed):
    rng = np.random.default_rng(seed)
    sfreq, burst = rng.choice([125, 250, 500]), rng.choice([1, 4, 12, 32, 60])
    stamps = 500 + arrivals(rng, sfreq * 1.0003, 48_000, burst, dated_back=seed % 2)
    (whole,) = unbroken_stretches(stamps, sfreq)
    assert whole.start == pytest.approx(500, abs=1 / sfreq)
    assert whole.period == pytest.approx(1 / (sfreq * 1.0003), rel=2e-5)
    lost = max(burst, 16) * rng.choice([1, 3, 20])
    first, second = unbroken_stretches(np.delete(stamps, slice(480, 480 + lost)), sfreq)
    assert first.last == second.first == 480
    assert second.start == pytest.approx(500 + (480 + lost) / (sfreq * 1.0003), abs=1 / sfreq)


@pytest.mark.parametrize(("kind", "idle"), [("Markers", ""), ("Trigger", 0), ("Data", np.nan)])
def test_a_slower_sampled_stream_of_markers(write, kind, idle):
    codes = np.where(TEXTS == "T1", 1, 2)
    line = np.full(400, idle, "U1" if idle == "" else float)
    for step in range(15):
        line[CUES // 10 + step] = codes
    path = write(eeg(), cues(TIMES[::10], line, type=kind, nominal_srate=10))
    assert inspected(path)["markers"] == {"1": 6, "2": 6}
    assert_trials(path, tasks={"left_hand": 1, "right_hand": 2})


def test_cues_of_a_stream_that_only_claims_a_rate(write):
    path = write(eeg(), cues(values=np.where(TEXTS == "T1", 1, 2), nominal_srate=500))
    assert inspected(path)["markers"] == {"1": 6, "2": 6}


def test_marker_column_chooses_a_channel(write):
    line = np.zeros(4000)
    line[CUES] = np.where(TEXTS == "T1", 5, 6)
    channels = [("C3", ""), ("Cz", ""), ("C4", ""), ("port", "Trigger")]
    signal = eeg(values=np.c_[SIGNAL, line], channels=channels)
    values = np.c_[np.arange(12).astype(str), TEXTS]
    path = write(signal, cues(values=values, channels=[("trial", ""), ("side", "")]))
    assert "joins the channels trial, side" in " ".join(inspected(path)["notes"])
    assert_trials(path, marker_column="side")
    assert_trials(path, marker_column="port", tasks={"left_hand": 5, "right_hand": 6})
    done = mibench("inspect", write_card(path.parent, files=path.name, marker_column="sides"))
    assert "Did you mean 'side'" in " ".join((done.stderr + done.stdout).split())
    assert_trials(write(signal, cues(values=values)), marker_column="ch2")

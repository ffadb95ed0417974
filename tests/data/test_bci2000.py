"""BCI2000's files, and the other things that are named ``.dat``."""

import pickle

import numpy as np
import pytest
from command_line import imported, inspected, kept_trials, mibench
from numpy.testing import assert_allclose
from recordings import make_raw, write_card

from mibench import InputError
from mibench.data._card import read_card
from mibench.data.readers._dispatch import is_recording, read_recording

CODES = [1, 2, 2, 1] * 3
CUES = 200 + 300 * np.arange(12)
NUMBERS = np.random.default_rng(0).normal(0, 100, (3, 4000)).round()
TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4", None: "<i2"}


def held(codes=CODES, length=200, delay=0):
    values = np.zeros(4000, object)
    for cue, code in zip(CUES + delay, codes, strict=True):
        values[cue : cue + length] = code
    return values


def write_dat(path, states=None, kind="int16", **parameters):
    """``states`` gives each one's bits and values. Without a ``kind`` it is version 1.0."""
    states = states or {"Running": (1, 1), "StimulusCode": (16, held())}
    parameters = {
        "SamplingRate": "100Hz 256 1 %",
        "ChannelNames": "3 C3 Cz C4 % % %",
        "SourceChGain": "3 0.1 0.1 0.1 1 % %",
        "SourceChOffset": "3 0 0 0 0 % %",
    } | parameters
    lines, vectors, bit = ["[ State Vector Definition ] "], np.zeros(4000, object), 0
    for name, (bits, values) in states.items():
        lines.append(f"{name} {bits} 0 {bit // 8} {bit % 8}")
        vectors, bit = vectors + np.asarray(values, object) * 2**bit, bit + bits
    lines.append("[ Parameter Definition ] ")
    lines += [f"Source:Signal%20Properties list {k}= {v} // a= b" for k, v in parameters.items()]
    body, width = "\r\n".join(["", *lines, "", ""]), bit // 8 + 1
    first = f"HeaderLen= ###### SourceCh= 3 StatevectorLen= {width}"
    first = f"BCI2000V= 1.1 {first} DataFormat= {kind}" if kind else first
    header = first.replace("######", f"{len(first + body):6}") + body
    samples = zip(NUMBERS.T.astype(TYPES[kind]), vectors, strict=True)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(
        header.encode() + b"".join(s.tobytes() + v.to_bytes(width, "little") for s, v in samples)
    )
    return path


def markers_of(path, **keys):
    card = read_card(write_card(path.parent, **keys))
    (segment,) = read_recording(path, card).segments
    return [(round(marker.onset * 100), int(marker.text)) for marker in segment.markers]


def test_import(tmp_path):
    path = write_dat(tmp_path / "set/AS001R01.dat")
    assert kept_trials(imported(path.parent)) == {"1": 6, "2": 6}
    about = inspected(path)
    assert (about["sfreq"], about["channels"]) == (100, ["C3", "Cz", "C4"])


@pytest.mark.parametrize("kind", TYPES)
def test_gains_and_offsets(tmp_path, kind):
    gains, offsets = "{ a b c } 0.1 2e-1muV 0.0003mV % % %", "4 5 -7 2muV 0 0 % %"
    path = write_dat(tmp_path / "a.DAT", None, kind, SourceChGain=gains, SourceChOffset=offsets)
    expected = [(NUMBERS[0] - 5) * 0.1, (NUMBERS[1] + 7) * 0.2, NUMBERS[2] * 0.3 - 2]
    assert_allclose(read_recording(path).segments[0].data * 1e6, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("names", "gains", "eeg"),
    [
        ("0 % % %", "3 1 1 1", ["ch1", "ch2", "ch3"]),
        ("3 C3 EEG%20Cz EMG", "1 auto", ["C3", "Cz"]),
        ("0", "3 1 1 1Ohm", ["ch1", "ch2"]),
    ],
)
def test_channels(tmp_path, names, gains, eeg):
    path = write_dat(tmp_path / "a.dat", ChannelNames=names, SourceChGain=gains)
    assert inspected(path)["channels"] == eeg


@pytest.mark.parametrize("seed", range(10))
def test_a_state_at_any_bit(tmp_path, seed):
    rng = np.random.default_rng(seed)
    before, bits = int(rng.integers(1, 20)), int(rng.integers(2, 63))
    codes = rng.integers(1, 2**bits, 12).tolist()
    states = {"A": (before, 2**before - 1), "TargetCode": (bits, held(codes)), "B": (5, 31)}
    assert markers_of(write_dat(tmp_path / "a.dat", states)) == list(zip(CUES, codes, strict=True))


def test_which_state_gives_the_markers(tmp_path):
    states = {
        "SourceTime": (16, np.arange(4000)),
        "StimulusCode": (8, 0),
        "TargetCode": (3, held()),
        "ResultCode": (3, held(CODES[::-1], 20, 180)),
    }
    path = write_dat(tmp_path / "a.dat", states)
    assert markers_of(path) == list(zip(CUES, CODES, strict=True))
    assert "'marker_column: ResultCode'" in " ".join(inspected(path)["notes"])
    results = markers_of(path, marker_column="resultcode")
    assert results == list(zip(CUES + 180, CODES[::-1], strict=True))
    with pytest.raises(InputError, match="Did you mean 'ResultCode'"):
        markers_of(path, marker_column="Result Code")
    write_dat(path, states | {"StimulusCode": (8, held([7] * 12))})
    assert "'marker_column: TargetCode'" in " ".join(inspected(path)["warnings"])


def test_stimuli_without_a_pause_between_them(tmp_path):
    states = {"StimulusCode": (8, held(length=300)), "StimulusBegin": (1, held([1] * 12, 8))}
    assert markers_of(write_dat(tmp_path / "a.dat", states)) == list(zip(CUES, CODES, strict=True))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"HeaderLen=    ", b"HeaderLen= 99999999999"),
        (b"HeaderLen=    ", b"HeaderLen=   9"),
        (b"HeaderLen=    ", b"HeaderLen=   -"),
        (b"SourceCh= 3", b"SourceCh= 99999999999"),
        (b"SourceCh= 3", b"SourceCh= 0"),
        (b"StatevectorLen= 3", b"StatevectorLen= 99999999999"),
        (b"StimulusCode 16 0 0", b"StimulusCode 16 0 9"),
        (b"int16", b"int24"),
        (b"100Hz", b"000Hz"),
        (b"3 0.1 0.1 0.1", b"2 0.1 0.1 0.1"),
    ],
)
def test_headers_that_lie(tmp_path, old, new):
    path = write_dat(tmp_path / "a.dat")
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=r"a\.dat: .*(truncated|damaged)"):
        read_recording(path)


def test_cut_files(tmp_path):
    path = write_dat(tmp_path / "a.dat")
    content = path.read_bytes()
    for size in [*range(10, len(content) - 9 * 4000 + 9, 13), len(content) - 1]:
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"a\.dat: the file is truncated"):
            read_recording(path)


def test_a_text_table_named_dat(tmp_path):
    table = make_raw().to_data_frame().round(2)
    table.to_csv(path := tmp_path / "a.dat", sep="\t", index=False)
    assert is_recording(path)
    assert inspected(path)["channels"] == ["C3", "Cz", "C4", "Pz"]
    path.with_suffix(".cnt").touch()
    assert not is_recording(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps({"data": [1]}, 2), "a pickle is never loaded"),
        (NUMBERS.tobytes(), "lacks BCI2000's header or Curry's .dap"),
    ],
    ids=["pickle", "samples"],
)
def test_other_files_named_dat(tmp_path, content, message):
    (path := tmp_path / "a.dat").write_bytes(content)
    assert not is_recording(path)
    assert message in " ".join(mibench("inspect", path).stderr.split())


def test_its_folders_are_sessions_of_one_person(tmp_path):
    for name in ("AB001/ABS001R01", "AB002/ABS002R01", "JS001/JSS001R01"):
        (path := tmp_path / f"set/{name}.dat").parent.mkdir(parents=True)
        write_dat(path)
    trials = inspected(imported(tmp_path / "set"))["trials"]
    sessions = {(row["subject"], row["session"]) for row in trials}
    assert sessions == {("AB", "1"), ("AB", "2"), ("JS", "1")}

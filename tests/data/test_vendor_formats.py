"""The amplifier makers' formats, recordings that are folders, and files that are refused."""

import struct
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import mne
import numpy as np
import pytest
from command_line import imported, inspected, kept_trials, mibench
from numpy.testing import assert_allclose
from recordings import get_data, make_raw, write_card

from mibench.data._pattern import find_files
from mibench.data.readers._dispatch import files_read, is_recording

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
NUMBERS = np.random.default_rng(0).normal(0, 100, (4000, 3)).round()
CUES = 200 + 300 * np.arange(12)
TEXTS = ["left", "rght", "rght", "left"] * 3
EVENTS = list(zip(CUES.tolist(), TEXTS, strict=True))
STEP = 6400 / 2**16  # µV, which is Nihon Kohden's


def write_egi(path, version=2):
    lines = np.zeros((4000, 2))
    for cue, text in EVENTS:
        lines[cue : cue + 5, int(text == "rght")] = 1
    numbers, bits, span = (NUMBERS, 16, 6400) if version == 2 else (NUMBERS * STEP, 0, 0)
    date = struct.pack(">i6hi", version, 2020, 1, 1, 1, 1, 1, 0)
    header = date + struct.pack(">5hih", 100, 3, 1, bits, span, 4000, 2) + b"leftrght"
    path.write_bytes(header + np.c_[numbers, lines].astype({2: ">i2", 4: ">f4"}[version]).tobytes())


def write_nihon(path):
    def block(*fields):
        content = bytearray(0x1800)
        for place, field in [(0, version), *fields]:
            content[place : place + len(field)] = field
        return bytes(content)

    version, first = b"EEG-1100A V01.00", (0x91, struct.pack("<BI", 1, 0x400))
    wave = struct.pack("<26xHI6xB", 100, 400, 3) + struct.pack("<B9xB9xB9x", 4, 17, 5)
    header = block((0x81, version), first, (0x411, struct.pack("<BI", 1, 0x1800)), (0x17FE, b"\1"))
    samples = (np.c_[NUMBERS, np.zeros(4000)] + 0x8000).astype("<u2")
    path.write_bytes(header + wave + samples.tobytes())
    logs = [text.encode().ljust(20, b"\0") + b"0000%02d" % (cue // 100) for cue, text in EVENTS]
    table = b"\0" + version + b"\0\x0c\0" + b"".join(log.ljust(45) for log in logs)
    path.with_suffix(".log").write_bytes(block(first, (0x400, table)))
    path.with_suffix(".21e").write_text("[ELECTRODE]\n0017=CZ\n")


def write_persyst(path):
    path.write_text(
        "[FileInfo]\nFile=D:\\old\\name.dat\nFileType=Interleaved\nSamplingRate=100\n"
        f"HeaderLength=0\nCalibration={STEP}\nWaveformCount=3\nDataType=0\n"
        "[ChannelMap]\nC3-Ref=1\nCz-Ref=2\nC4-Ref=3\n"
        "[Patient]\nSex=\nHand=\nBirthDate=01/02/90\nTestDate=01/02/2020\nTestTime=10:00:00\n"
        "[Comments]\n" + "".join(f"{cue / 100},0,0,100,{text}\n" for cue, text in EVENTS)
    )
    NUMBERS.astype("<i2").tofile(path.with_suffix(".dat"))


def write_curry(path):
    pytest.importorskip("curryreader")

    def section(name, *rows):
        return f"\n{name} START\n{name} END\n\n{name} START_LIST\n" + "".join(
            f"{row}\n" for row in (*rows, f"{name} END_LIST")
        )

    date = ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")
    header = (
        "FileVersion = 804\nNumSamples = 4000\nNumChannels = 3\nNumTrials = 1\n"
        "SampleFreqHz = 100\nSampleTimeUsec = 10000\nDataSampOrder = SAMP\nDataByteOrder = INTEL\n"
        + "".join(f"Start{part} = 1\n" for part in date)
        + "AmplifierInfo = \nDEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\n"
        + "DEVICE_PARAMETERS END\n"
        + section("IMPEDANCE_VALUES", "1 1 1")
    )
    labels = section("LABELS", "C3", "Cz", "C4") + section(
        "SENSORS", "60 0 60", "0 0 90", "-60 0 60"
    )
    rows = (f"{c} 0 {1 + (text == 'rght')} -1 {c} {c} 0 0 0 0 0" for c, text in EVENTS)
    events = section("NUMBER_LIST", *rows) + section("REMARK_LIST", *TEXTS)
    if path.suffix == ".cdt":
        files = {".cdt.dpo": header + labels, ".cdt.ceo": events}
    else:
        files = {".dap": header, ".rs3": labels, ".ceo": events}
    for ending, text in files.items():
        path.with_suffix(ending).write_text(text)
    (NUMBERS * STEP).astype("<f4").tofile(path)


def write_mff(path):
    mffpy = pytest.importorskip("mffpy")
    start, device = datetime(2020, 1, 1, tzinfo=UTC), "HydroCel GSN 32 1.0"
    samples = mffpy.bin_writer.BinWriter(sampling_rate=100)
    others = np.random.default_rng(1).normal(0, 10, (4000, 30))
    samples.add_block(np.c_[NUMBERS * STEP, others].T.astype("f4"))
    events = [
        {"beginTime": start + timedelta(seconds=cue / 100), "duration": 1, "code": text}
        for cue, text in EVENTS
    ]
    writer = mffpy.writer.Writer(str(path))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout(device)
    writer.addbin(samples)
    writer.addxml("eventTrack", "Events_ECI.xml", name="ECI", trackType="STIM", events=events)
    writer.write()


WRITERS = {
    "S1.raw": write_egi,
    "S1.RAW": lambda path: write_egi(path, 4),
    "S1.EEG": write_nihon,
    "S1.LAY": write_persyst,
    "S1.cdt": write_curry,
    "S1.dat": write_curry,
    "S1.mff": write_mff,
}


def refusal(path):
    done = mibench("inspect", path)
    assert done.exit_code
    return " ".join(done.stderr.split())


@pytest.mark.parametrize("name", WRITERS)
def test_the_planted_trials_are_read(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    assert list(filter(is_recording, tmp_path.iterdir())) == [path]
    assert set(files_read(path)) == set(filter(lambda file: file.is_file(), tmp_path.rglob("*")))
    about = inspected(path)
    assert (about["sfreq"], about["markers"]) == (100, {"left": 6, "rght": 6})
    first = about["channels"][:3]
    assert first in (["C3", "Cz", "C4"], ["E1", "E2", "E3"])
    keys = {"tasks": ["left", "rght"], "band": None, "channels": first}
    trials, labels, _ = get_data(write_card(tmp_path, files="S{subject}.*", **keys))
    assert_allclose(trials, [NUMBERS[cue + 50 : cue + 151].T * STEP for cue in CUES], atol=0.01)
    assert list(labels) == TEXTS


@pytest.mark.parametrize("name", ["S1.raw", "S1.EEG", "S1.LAY"])
def test_import_and_cut_files(tmp_path, name):
    (folder := tmp_path / "set").mkdir()
    WRITERS[name](path := folder / name)
    assert kept_trials(imported(folder)) == {"left": 6, "rght": 6}
    data = max(folder.iterdir(), key=lambda file: file.stat().st_size)
    data.write_bytes(data.read_bytes()[:-1001])
    assert data.name in refusal(path)


def test_an_egi_header_that_claims_too_much(tmp_path):
    write_egi(path := tmp_path / "a.raw")
    path.write_bytes(path.read_bytes()[:30] + b"\x7f\xff\xff\xff\x7f\xff" + bytes(100))
    assert "truncated" in refusal(path)


def test_nicolet_and_eximia(tmp_path):
    (tmp_path / "a.head").write_text(
        "start_ts=2020-01-01 10:00:00.000\nnum_samples=4000\nsample_freq=100\n"
        "conversion_factor=0.1\nnum_channels=3\nelec_names=[C3,CZ,ECG]\n"
    )
    NUMBERS.astype("<i2").tofile(tmp_path / "a.data")
    about = inspected(tmp_path / "a.data")
    assert (about["channels"], about["amplitude_uv"]) == (["C3", "Cz"], pytest.approx(10, rel=0.05))
    numbers = np.random.default_rng(0).normal(0, 100, (2900, 64))
    numbers[:, :3] = 0
    numbers.astype("<i2").tofile(tmp_path / "a.nxe")
    about = inspected(tmp_path / "a.nxe")
    assert (len(about["channels"]), about["duration"]) == (60, 2)


@pytest.mark.parametrize(
    ("name", "content", "package", "reader"),
    [
        ("a.cnt", b"RIFF....CNT ", "antio", "read_raw_ant"),
        ("a.nedf", b"<nedf>", "defusedxml", "read_raw_nedf"),
        ("a.mefd/C3.timd/C3.tdat", b"x", "pymef", "read_raw_mef"),
        ("a.mff/signal1.bin", b"x", "mffpy", "read_raw_egi"),
    ],
)
def test_formats_that_need_a_package(tmp_path, monkeypatch, name, content, package, reader):
    (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
    (path,) = tmp_path.iterdir()
    assert is_recording(path) and files_read(path) == [file]
    assert [found.path for found in find_files(tmp_path, "**/*")] == [path]
    monkeypatch.setattr("mibench.data.readers._mne.find_spec", lambda name: None)
    assert f"pip install {package}" in refusal(path)
    monkeypatch.setattr("mibench.data.readers._mne.find_spec", lambda name: True)
    monkeypatch.setattr(mne.io, reader, Mock(return_value=make_raw()))
    assert inspected(path)["markers"] == {"T1": 10, "T2": 10}


def test_a_key_of_egis_events(tmp_path, monkeypatch):
    (tmp_path / "a.mff").mkdir()
    (tmp_path / "a.mff/signal1.bin").touch()
    extras = [{"event_key_cel#": 1 + number % 2} for number in range(12)]
    raw = make_raw().set_annotations(mne.Annotations(CUES / 100, 0, "stim", extras=extras))
    monkeypatch.setattr("mibench.data.readers._mne.find_spec", lambda name: True)
    monkeypatch.setattr(mne.io, "read_raw_egi", Mock(return_value=raw))
    card = write_card(tmp_path, files="a.mff", marker_column="cel#", tasks=["stim_1", "stim_2"])
    assert kept_trials(card) == {"stim_1": 6, "stim_2": 6}


def test_brainvision_of_a_v_amp(tmp_path):
    """Its data file has one channel more than its header."""
    mne.export.export_raw(path := tmp_path / "a.vhdr", make_raw(), verbose="error")
    lines = path.read_text("utf-8").replace("NumberOfChannels=4", "NumberOfChannels=3").splitlines()
    path.write_text("\n".join(line for line in lines if not line.startswith("Ch4")), "utf-8")
    path.with_suffix(".vmrk").rename(path.with_suffix(".amrk"))
    about = inspected(path.rename(path.with_suffix(".ahdr")))
    assert (about["channels"], sum(about["markers"].values())) == (["C3", "Cz", "C4"], 20)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a.eeg", "a.vhdr"], "read through a.vhdr"),
        (["a.cdt.dpa", "a.cdt"], "read through a.cdt"),
        (["a.eeg"], "lacks Nihon Kohden's header. If it belongs to a .vhdr"),
        (["a.fdt"], "If it belongs to a .set file"),
        (["a.cdt"], "header, a.cdt.dpa or a.cdt.dpo, is missing"),
        (["a.mff"], "is a folder, and this is a file"),
        (["a.mff/info.xml"], "signal1.bin is missing"),
        (["a.edf/b.edf"], "a folder, not a recording"),
        *[
            ([f"a{end}"], "never loaded")
            for end in (".pkl", ".PICKLE", ".joblib", ".pt", ".pkl.gz")
        ],
    ],
)
def test_refusals_say_what_is_so(tmp_path, names, message):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(bytes(100))
    assert message in refusal(tmp_path / names[0].partition("/")[0])


def test_import_of_folders_that_are_recordings(tmp_path, monkeypatch):
    for subject in "12":
        (tmp_path / f"set/S{subject}.mff").mkdir(parents=True)
        (tmp_path / f"set/S{subject}.mff/signal1.bin").write_text(subject)
    monkeypatch.setattr("mibench.data.readers._mne.find_spec", lambda name: True)
    monkeypatch.setattr(mne.io, "read_raw_egi", Mock(return_value=make_raw()))
    assert "S{subject}.mff" in imported(tmp_path / "set").read_text()


def test_import_of_nothing_but_pickles(tmp_path):
    (tmp_path / "S1.pkl").write_bytes(bytes(100))
    done = mibench("import", tmp_path, "--out", tmp_path / "card.yaml")
    assert "a pickle is never loaded" in " ".join(done.stderr.split())

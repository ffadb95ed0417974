"""Small files of each format, whole and damaged."""

import gzip
import struct
from unittest.mock import Mock

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.errors import ParserError
from recordings import CHANNELS, get_data, make_raw, make_trials, save, write_card
from scipy.io import savemat

import mibench
from mibench import _text
from mibench.data._card import read_card
from mibench.data.readers._dispatch import files_read, is_recording, read_recording

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RAW = make_raw()
CUES = 300 * np.arange(1, 21)
TRIALS = np.stack([RAW.get_data()[:, cue + 50 : cue + 151] for cue in CUES]) * 1e6
LABELS = ["left_hand", "right_hand"] * 10
SUFFIXES = [".edf", ".bdf", ".vhdr", ".set", ".fif"]


def write(path, raw=RAW):
    if path.suffix == ".fif":
        save(raw, path)
    else:
        mne.export.export_raw(path, raw, overwrite=True, verbose="error")
    return path


def assert_reads(path, expected=TRIALS, **keys):
    trials, labels, _ = get_data(write_card(path.parent, files=path.name, band=None, **keys))
    assert_allclose(trials, expected, atol=0.01)
    assert list(labels) == LABELS


def refused(path, message):
    with pytest.raises(mibench.InputError, match=message):
        mibench.inspect(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_renamed_files_with_upper_case_extensions(tmp_path, suffix):
    write(tmp_path / f"old{suffix}")
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"né [1] 数{file.suffix.upper()}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    (path,) = filter(is_recording, before)
    assert_reads(path)
    assert set(files_read(path)) == set(before)
    assert all(file.read_bytes() == content for file, content in before.items())


@pytest.mark.slow
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_cards_unit_replaces_the_files(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}", RAW.copy().apply_function(lambda data: data / 1000))
    with pytest.warns(mibench.MibenchWarning, match="implausible.*unit"):
        get_data(write_card(tmp_path, files=path.name))
    assert_reads(path, unit="1000 V" if suffix == ".fif" else "mV")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_trigger_channel_saved_as_a_voltage(tmp_path, suffix):
    codes = np.zeros(RAW.n_times)
    codes[CUES] = np.resize([769, 770], 20) * (1 if suffix == ".fif" else 1e-6)
    info = mne.create_info(["Marker"], 100, "eeg")
    raw = RAW.copy().set_annotations(None).add_channels([mne.io.RawArray(codes[None], info)])
    assert_reads(write(tmp_path / f"a{suffix}", raw), tasks={"left_hand": 769, "right_hand": 770})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_truncated_file_loads_in_silence(tmp_path, suffix):
    path = write(tmp_path / f"a{suffix}")
    data = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    content = data.read_bytes()
    sizes = np.random.default_rng(0).integers(1, len(content) * 0.9, 15).tolist()
    for size in [*sizes, 16 * 1000, len(content) - 56 - 1616 * 30]:  # at a sample, at a FIF tag
        data.write_bytes(content[:size])
        try:
            said = " ".join(read_recording(path).warnings)
            assert "truncated" in said
        except mibench.InputError as error:
            assert data.name in str(error)


def test_wrong_extensions(tmp_path):
    refused(write(tmp_path / "a.bdf").rename(tmp_path / "a.edf"), r"a\.edf.*of a \.bdf file")
    refused((tmp_path / "a.edf").rename(tmp_path / "a.xyz"), "no known format")


def test_edf_with_pauses_or_of_unknown_length(tmp_path):
    path = write(tmp_path / "a.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content)
    assert_reads(path)
    path.write_bytes(content.replace(b"+62\x14\x14", b"+92\x14\x14"))
    refused(path, "pauses")
    path.write_bytes(content[:236] + b"-1      " + content[244:])
    assert "not closed" in read_recording(path).warnings[0]


def test_brainvision_companions(tmp_path):
    path = write(tmp_path / "a.vhdr").rename(tmp_path / "b.vhdr")
    assert [file.name for file in files_read(path)] == ["b.vhdr", "a.eeg", "a.vmrk"]
    assert_reads(path)
    # The old names may by now belong to another run.
    for suffix in (".eeg", ".vmrk"):
        (tmp_path / f"a{suffix}").rename(tmp_path / f"b{suffix}")
    other = write(tmp_path / "a.vhdr", make_raw(seed=1))
    assert_reads(path)
    other.with_suffix(".vmrk").unlink()
    refused(other, r"a\.vmrk, is missing")
    other.with_suffix(".eeg").unlink()
    refused(other, r"a\.eeg, is missing")


def test_eeglab_with_a_data_file_a_boundary_and_a_condition_field(tmp_path):
    rows = [("cue", cue + 1.0, 1 + n % 2) for n, cue in enumerate(CUES)] + [("boundary", 500.5, [])]
    events = np.array(rows, dtype=[("type", "O"), ("latency", "O"), ("side", "O")])
    eeg = {"data": "old.fdt", "srate": 100, "nbchan": 4, "pnts": RAW.n_times, "event": events}
    savemat(path := tmp_path / "a.set", {"EEG": eeg})
    refused(path, r"old\.fdt, is missing")
    (RAW.get_data().T * 1e6).astype("<f4").tofile(data := tmp_path / "old.fdt")
    assert files_read(path) == [path, data]
    assert [segment.start for segment in read_recording(path).segments] == [0, 5]
    assert_reads(path, marker_column="side", tasks={"left_hand": 1, "right_hand": 2})
    data.write_bytes(data.read_bytes()[:-16])
    refused(path, r"old\.fdt.*truncated")


def test_eeglab_in_hdf5(tmp_path):
    from eeglabio.raw import export_set

    notes = [np.array(list(RAW.annotations.description)), RAW.annotations.onset, np.zeros(20)]
    path = tmp_path / "a.set"
    export_set(str(path), RAW.get_data(), 100, list(CHANNELS), annotations=notes, fmt="v7.3")
    assert h5py.is_hdf5(path)
    assert_reads(path)


@pytest.mark.parametrize("name", ["a.fif", "a.fif.gz", "a.set"])
def test_epochs_under_any_name(tmp_path, name):
    epochs = mne.Epochs(RAW, tmin=-0.5, tmax=2, baseline=None, preload=True)
    (epochs.export if name == "a.set" else epochs.save)(tmp_path / name)
    assert_reads(tmp_path / name)


def test_a_split_fif_file(tmp_path):
    RAW.save(path := tmp_path / "a.fif", split_size=2**20 + 50_000)
    parts = files_read(path)
    assert set(parts) == set(tmp_path.iterdir()) and len(parts) > 1
    assert list(filter(is_recording, parts)) == [path]
    assert_reads(path)
    refused(parts[1], "continues a.fif")
    parts[-1].unlink()
    refused(path, "is missing")


def test_a_table_of_events_replaces_the_markers(tmp_path):
    path = write(tmp_path / "a.edf", make_raw().set_annotations(mne.Annotations(1, 0, "T1")))
    rows = "".join(f"{cue / 100},T{1 + n % 2}\n" for n, cue in enumerate(CUES))
    (table := tmp_path / "a_events.csv").write_text("onset,label\n" + rows)
    assert_reads(path, events="{name}_events.csv")
    assert files_read(path, read_card(tmp_path / "card.yaml")) == [path, table]
    assert not is_recording(table)


def test_bids_sidecars(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    path = write(folder / "sub-1_task-mi_eeg.edf")
    rows = "".join(f"{cue / 100}\tn/a\tcue\t{1 + n % 2}\n" for n, cue in enumerate(CUES))
    events = folder / "sub-1_task-mi_events.tsv"
    events.write_text("onset\tduration\ttrial_type\tside\n" + rows + "5\t0.2\tBAD_blink\tn/a\n")
    (folder / "sub-1_task-rest_events.tsv").write_text("onset\n")
    inherited = tmp_path / "task-mi_channels.tsv"
    inherited.write_text("name\ttype\tstatus\nCz\tEMG\tgood\nPz\tEEG\tbad\n")
    assert files_read(path) == [path, inherited, events]
    keys = {"marker_column": "side", "tasks": {"left_hand": 1, "right_hand": 2}}
    assert_reads(path, TRIALS[:, [0, 2]], **keys)
    assert read_recording(path).segments[0].bad == [(5, 5.2, "marked bad")]


def write_xdf(path, kept, jitter=0.0):
    """The EEG's clock runs 0.05% fast, and the markers' is 500 s behind it."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    def stream(number, header, stamps, values, offset):
        key = struct.pack("<I", number)
        rows = b"".join(
            b"\10" + struct.pack("<d", t) + v for t, v in zip(stamps, values, strict=True)
        )
        offsets = (chunk(4, key + struct.pack("<dd", stamps[0] + t, offset)) for t in (0, 30, 60))
        fields = "".join(f"<{name}>{value}</{name}>" for name, value in header.items())
        return (
            chunk(2, key + f"<info>{fields}</info>".encode())
            + chunk(3, key + b"\4" + struct.pack("<I", len(stamps)) + rows)
            + b"".join(offsets)
            + chunk(6, key + f"<info><sample_count>{len(stamps)}</sample_count></info>".encode())
        )

    times = 1000 + RAW.times * 1.0005
    stamps = times + np.random.default_rng(0).uniform(-jitter, jitter, len(times))
    eeg = {"name": "amp", "type": "EEG", "channel_count": 4, "nominal_srate": 100}
    cues = {"name": "cues", "type": "Markers", "channel_count": 1, "nominal_srate": 0}
    samples = [row.astype("<f4").tobytes() for row in RAW.get_data().T[kept] * 1e6]
    texts = [b"\1\2" + text.encode() for text in RAW.annotations.description]
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, cues | {"channel_format": "string"}, times[CUES] - 500, texts, 500)
        + stream(2, eeg | {"channel_format": "float32"}, stamps[kept], samples, 0)
    )
    return path


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [0, 0.02])
def test_xdf_markers_land_on_their_samples(tmp_path, jitter):
    path = write_xdf(tmp_path / "a.XDF", slice(None), jitter)
    assert len(read_recording(path).segments) == 1
    assert_reads(path, eeg_stream="amp", marker_stream="cues")
    with pytest.raises(mibench.InputError, match="Did you mean 'cues'"):
        assert_reads(path, marker_stream="cue")


@pytest.mark.parametrize(("lost", "jitter"), [(1, 0), (30, 0.01), (180, 0)])
def test_xdf_dropped_samples_cost_one_trial(tmp_path, lost, jitter):
    kept = np.delete(np.arange(RAW.n_times), slice(1600, 1600 + lost))
    write_xdf(tmp_path / "a.xdf", kept, jitter)
    with pytest.warns(mibench.MibenchWarning) as caught:
        trials = get_data(write_card(tmp_path, files="a.xdf", band=None))[0]
    assert any("samples were dropped in 1" in str(warning.message) for warning in caught)
    assert_allclose(trials, np.delete(TRIALS, 4, axis=0), atol=0.01)


def write_hdf5_mat(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("data")
        group.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, array in arrays.items():
            group.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("hdf5", [False, True])
def test_fields_of_a_matlab_struct(tmp_path, hdf5):
    X, path = make_trials()[0], tmp_path / "a.MAT"
    fields = {"X": X, "y": np.resize([1.0, 2.0], (20, 1)), "fs": np.array([[100.0]])}
    keys = {"arrays": {"trials": "data.X", "labels": "data.y"}, "window": ...}
    keys |= {"tasks": {"left_hand": 1, "right_hand": 2}}
    if hdf5:
        write_hdf5_mat(path, **fields)
        assert_reads(path, X, **keys)
    else:
        savemat(path, {"data": fields | {"ch_names": np.array(CHANNELS, object)}}, appendmat=False)
        assert_reads(path, X[:, [0, 2]], channels=["C4", "c3"], **keys)
    assert_reads(path, X, window=..., tasks=keys["tasks"])


def test_a_pickle_is_never_loaded(tmp_path):
    X, y = make_trials()
    np.savez(path := tmp_path / "a.npz", X=X, y=y, objects=y.astype(object))
    keys = {"tasks": LABELS[:2], "window": ..., "sfreq": 100}
    assert_reads(path, X, arrays={"trials": "X", "labels": "y"}, **keys)
    with pytest.raises(mibench.InputError, match="never loaded"):
        assert_reads(path, arrays={"trials": "X", "labels": "objects"}, **keys)


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("a.edf", "numpy.fromfile"),
        ("a.fif", "mne.io.read_raw_fif"),
        ("a.npz", "numpy.load"),
        ("a.xdf", "pyxdf.pyxdf._read_chunk3"),
        ("a.csv", "pandas.read_csv"),
    ],
)
def test_a_lack_of_memory_is_no_damaged_file(tmp_path, monkeypatch, name, reader):
    path, error = tmp_path / name, MemoryError()
    if name == "a.npz":
        np.savez(path, X=TRIALS)
    elif name == "a.xdf":
        write_xdf(path, np.arange(RAW.n_times))
    elif name == "a.csv":
        RAW.to_data_frame().to_csv(path, index=False)
        error = ParserError("Error tokenizing data. C error: out of memory")
    else:
        write(path)
    monkeypatch.setattr(reader, Mock(side_effect=error))
    with pytest.raises(MemoryError):
        mibench.inspect(path)
    with pytest.raises(MemoryError):
        mibench.import_folder(tmp_path, tmp_path / "card.yaml")


def test_the_limit_on_unzipped_size(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_UNZIPPED_BYTES", 50_000)
    zeros = np.zeros((100, 100))
    np.savez_compressed(tmp_path / "a.npz", X=zeros)
    savemat(tmp_path / "a.mat", {"X": zeros}, do_compression=True)
    write_hdf5_mat(tmp_path / "b.mat", X=zeros)
    (tmp_path / "a.fif.gz").write_bytes(gzip.compress(write(tmp_path / "a.fif").read_bytes()))
    for name in ("a.npz", "a.mat", "b.mat", "a.fif.gz"):
        refused(tmp_path / name, "larger than the limit")

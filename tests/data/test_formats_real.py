"""Real files of each format, against what their sources say of them."""

import shutil
from collections import Counter

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import pyxdf
from numpy.testing import assert_allclose
from recordings import write_card

import mibench
from mibench.data._card import Card
from mibench.data._channels import standard_names
from mibench.data._quality import signal_warnings, typical_amplitude
from mibench.data.readers._dispatch import is_recording, read_recording

GDF = "gdf/record-[2012.07.06-19.02.16].gdf"
CNT = "cnt/scan41_short.cnt"
BIDS = "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"
ASALAB = {f"Stimulus/s{code}": 4 for code in (10, 11, 12)}
# The rate, the EEG channels, the other channels and the markers.
SAMPLES = {
    "bdf/test.bdf": (2048, 66, 7, {"128": 1}),
    "bdf/test_bdf_stim_channel.bdf": (500, 3, 1, {"1": 7, "2": 1, "4": 1}),
    "edf/test_edf_overlapping_annotations.edf": (128, 64, 0, {"T0": 19, "T1": 10, "T2": 9}),
    "edf/test.edf": (512, 136, 3, {"start": 1, "type A": 3, "type B": 1, "4096": 7, "4100": 6}),
    GDF: (256, 8, 0, {f"3302{n}": 8 for n in "4567"} | {"32779": 32, "32780": 32, "32769": 1}),
    "brainvision/asalab_export_bv.vhdr": (512, 32, 2, ASALAB),
    "brainvision/bv_segexport_bin.vhdr": (512, 32, 2, ASALAB | {"Time 0/": 12}),
    "brainvision/test.vhdr": (
        *(1000, 26, 6),
        {"Stimulus/S255": 5, "Stimulus/S253": 2, "Event/254": 3}
        | {"Response/R255": 1, "SyncStatus/Sync On": 1, "Optic/O  1": 1},
    ),
    "eeglab/eeglab_data.set": (128, 32, 0, {"square": 80, "rt": 74}),
    "eeglab/eeglab_data_epochs_ica.set": (128, 30, 2, {"square": 80}),
    CNT: (400, 125, 3, {"7": 3, "109": 2, "0": 1}),
    "fif/test_bin_raw.fif": (1000, 32, 1, {"253": 2, "254": 3, "255": 5}),
    "xdf/switch_example.xdf": (
        *(256, 16, 0),
        {"switch,3,0,2": 15, "switch,3,1,2": 15, "switch,3,2,2": 20}
        | {"Trial Started": 10, "Trial Ends": 10, "Training Complete": 1},
    ),
    BIDS: (5000, 63, 6, {"start_experiment": 1, "show_stimulus": 1}),
}


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


def card(**keys):
    return Card.model_validate({"name": "Study", "tasks": ["a", "b"]} | keys)


def counts(recording):
    return Counter(marker.text for segment in recording.segments for marker in segment.markers)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_samples(formats, name):
    run = read_recording(formats / name)
    assert (run.sfreq, len(run.rows("eeg")), len(run.left_out), counts(run)) == SAMPLES[name]
    implausible = any("implausible" in warning for warning in signal_warnings(run))
    assert implausible == (name in (GDF, BIDS))  # the BIDS sample is noise of 2 mV


def test_only_main_files_are_recordings(formats):
    found = {p.relative_to(formats).as_posix() for p in formats.rglob("*") if is_recording(p)}
    assert {name.split("/")[0] for name in found - set(SAMPLES)} == {"fif", "muse", "openbci"}
    assert len(found) == len(SAMPLES) + 3


def test_the_unit_that_the_warning_suggests_mends_the_gdf_file(formats):
    as_stated, mended = (read_recording(formats / GDF, c) for c in (None, card(unit="mV")))
    assert "unit: mV" in signal_warnings(as_stated)[0]
    assert typical_amplitude(mended) == pytest.approx(1000 * typical_amplitude(as_stated))
    assert not signal_warnings(mended)


def test_eeglab_agrees_with_mne(formats):
    path = formats / "eeglab/eeglab_data.set"
    raw, (ours,) = mne.io.read_raw(path, verbose="error"), read_recording(path).segments
    assert_allclose(ours.data, raw.get_data(), rtol=1e-6)
    assert_allclose([m.onset for m in ours.markers], raw.annotations.onset, atol=0.501 / 128)
    assert counts(read_recording(path, card(marker_column="position"))) == {"1": 40, "2": 40}
    path = formats / "eeglab/eeglab_data_epochs_ica.set"
    epochs, run = mne.read_epochs_eeglab(path, verbose="error"), read_recording(path)
    assert_allclose([segment.data for segment in run.segments], epochs.get_data())
    assert {marker.onset for segment in run.segments for marker in segment.markers} == {1.0}
    assert "square/rt (73), square (5), square/square/rt (2)" in run.notes[0]
    theirs = epochs.get_montage().get_positions()["ch_pos"]["F3"]
    assert_allclose(run.positions["F3"], theirs * 0.095 / np.linalg.norm(theirs), atol=1e-3)


def test_segments_and_epochs_are_trials(formats):
    export = read_recording(formats / "brainvision/bv_segexport_bin.vhdr")
    assert export.already_cut
    assert [segment.data.shape[1] for segment in export.segments] == [256] * 12
    epochs = read_recording(formats / "fif/preproc_S1-epo.fif")
    assert (epochs.sfreq, len(counts(epochs))) == (500, 33)
    assert [segment.data.shape for segment in epochs.segments] == [(31, 501)] * 33


def test_bids_agrees_with_mne_bids(formats):
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(formats / BIDS), verbose="error")
    run = read_recording(formats / BIDS)
    assert run.names("eeg") == standard_names(raw.pick("eeg", exclude="bads").ch_names)
    assert run.left_out["PO10"] == "marked bad"
    assert_allclose([m.onset for m in run.segments[0].markers], raw.annotations.onset)


def test_xdf_agrees_with_pyxdf(formats):
    path = formats / "xdf/switch_example.xdf"
    _, eeg, markers = pyxdf.load_xdf(path)[0]
    nearest = [np.abs(eeg["time_stamps"] - stamp).argmin() for stamp in markers["time_stamps"]]
    (ours,) = read_recording(path).segments
    assert [round(marker.onset * 256) for marker in ours.markers] == nearest


def test_neuroscan_bits(formats, tmp_path):
    original = read_recording(formats / CNT)
    assert "looks like 16" in read_recording(formats / CNT, card(bits=32)).warnings[-1]
    content = (formats / CNT).read_bytes()
    start, end = 900 + 75 * 128, int.from_bytes(content[886:890], "little")
    header, table = bytearray(content[:start]), bytearray(content[end:])
    header[886:890] = (2 * end - start).to_bytes(4, "little")
    for place in range(9 + 4, 9 + int.from_bytes(table[1:5], "little"), 19):
        offset = int.from_bytes(table[place : place + 4], "little")
        table[place : place + 4] = (2 * offset - start).to_bytes(4, "little")
    path = tmp_path / "wide.CNT"
    path.write_bytes(header + np.frombuffer(content[start:end], "<i2").astype("<i4").data + table)
    (wide,) = read_recording(path).segments
    assert_allclose(wide.data, original.segments[0].data)
    assert wide.markers == original.segments[0].markers
    path.write_bytes(header + bytes(2 * (end - start)) + table)
    with pytest.raises(mibench.InputError, match="16 or 32"):
        read_recording(path)


@pytest.mark.parametrize(
    "name", [GDF, CNT, "bdf/test.bdf", "xdf/switch_example.xdf", "eeglab/eeglab_data.set"]
)
@pytest.mark.parametrize("size", [100, 5000, 300_000])
def test_truncated_samples(formats, tmp_path, name, size):
    path = tmp_path / f"cut{(formats / name).suffix}"
    path.write_bytes((formats / name).read_bytes()[:size])
    with pytest.raises(mibench.InputError, match=path.name):
        read_recording(path)


def test_a_gdf_file_that_lost_its_last_events(formats, tmp_path):
    (path := tmp_path / "cut.gdf").write_bytes((formats / GDF).read_bytes()[:-12])
    with pytest.raises(mibench.InputError, match="truncated"):
        read_recording(path)


def write(raw, path):
    if path.suffix == ".fif":
        raw.save(path)
    elif path.suffix == ".csv":
        table = pd.DataFrame(raw.get_data().T * 1e6, columns=raw.ch_names).round().astype(int)
        table = table.assign(time=raw.times, marker="")
        cues = raw.time_as_index(raw.annotations.onset, use_rounding=True)
        table.loc[cues, "marker"] = list(raw.annotations.description)
        table.to_csv(path, index=False)
    else:
        mne.export.export_raw(path, raw)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_every_format_gives_the_same_scores(real_data, tmp_path):
    def scores(folder):
        keys = {"files": "S{subject}R{run}.*", "window": [0.5, 3.5]}
        path = write_card(folder, **keys)
        table = mibench.run(datasets=path, pipelines=["csp-lda", "ts-lr"])
        return table.scores.sort_values("pipeline")["accuracy"].to_numpy()

    rng = np.random.default_rng(0)
    sources = [real_data / f"eegmmidb/S002/S002R{run}.edf" for run in ("04", "08", "12")]
    (original := tmp_path / "original").mkdir()
    for source in sources:
        shutil.copyfile(source, original / source.name)
    expected = scores(original)
    assert len(expected) == 2 and expected.max() > 0.6
    raws = [mne.io.read_raw(source, preload=True) for source in sources]
    for suffix in (".edf", ".bdf", ".vhdr", ".set", ".fif", ".csv"):
        (folder := tmp_path / suffix[1:]).mkdir()
        for source, raw, spelling in zip(sources, raws, ("EEG {}-REF", "{}", "{}-A2"), strict=True):
            shuffled = raw.copy().reorder_channels(rng.permutation(raw.ch_names).tolist())
            shuffled.rename_channels(
                {n: spelling.format(n.strip(".").upper()) for n in raw.ch_names}
            )
            write(shuffled, folder / source.with_suffix(suffix).name)
        assert_allclose(scores(folder), expected, atol=1e-9, err_msg=suffix)

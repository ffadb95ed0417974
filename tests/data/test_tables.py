"""Tables of samples and of events."""

import gzip
import zipfile
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from recordings import get_data, make_raw, save, write_card, write_study

from mibench import InputError, _text
from mibench.data._card import Card
from mibench.data.readers._table import read_table

CHANNELS = ["C3", "Cz", "C4"]
CUES = [(1.0, "left"), (2.0, "right"), (3.0, "left"), (4.0, "right")]


def make_frame(size=600, sfreq=100):
    samples = np.random.default_rng(0).normal([0, 4200, 0], 20, (size, 3)).round(3)
    frame = pd.DataFrame(samples, columns=CHANNELS).assign(marker="")
    frame.insert(0, "time", np.arange(size) / sfreq)
    for onset, text in CUES:
        frame.loc[round(onset * sfreq), "marker"] = text
    return frame


def make_card(**keys):
    return Card(**{"name": "Study", "tasks": ["left", "right"]} | keys)


def read(folder, frame, card=None, title=""):
    path = folder / "run.csv"
    path.write_text(title + frame.to_csv(index=False), encoding="utf-8")
    return read_table(path, card)


def markers(recording):
    return [(round(s.start + m.onset, 6), m.text) for s in recording.segments for m in s.markers]


def assert_clean(recording):
    assert (recording.sfreq, recording.channels, markers(recording)) == (100, CHANNELS, CUES)
    (segment,) = recording.segments
    np.testing.assert_allclose(segment.data, make_frame()[CHANNELS].T * 1e-6, rtol=1e-9)
    assert not segment.bad
    assert not recording.warnings


def csv(frame, **options):
    return frame.to_csv(index=False, **{"lineterminator": "\n"} | options)


SPELLINGS = {
    "semicolons": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "tabs": lambda f: csv(f, sep="\t"),
    "spaces": lambda f: csv(f.replace("", "0"), sep=" "),
    "padded": lambda f: csv(f).replace(",", ", "),
    "bom and crlf": lambda f: "\ufeff" + csv(f, lineterminator="\r\n"),
    "cr": lambda f: csv(f, lineterminator="\r"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "windows": lambda f: csv(f.rename(columns={"C3": "C3 (µV)"})).encode("cp1252"),
    "titles": lambda f: "Study 1; day 2\n\nAge,31\n# by Anna, 2024\n" + csv(f),
    "units row": lambda f: csv(f).replace("\n", "\ns,uV,uV,uV,\n", 1),
    "empty rows": lambda f: csv(f).replace("\n1.5,", "\n\n,,,,\n# pause\n1.5,") + "\n\n",
    "trailing separators": lambda f: csv(f).replace("\n", ",\n"),
    "capitals": lambda f: csv(f.rename(columns=str.upper)),
    "thousands": lambda f: csv(f.assign(Cz=f.Cz.map("{:,.3f}".format))),
    "text and index": lambda f: f.assign(note="eyes open").to_csv(),
    "volts": lambda f: csv(f.assign(**{name: f[name] / 1e6 for name in CHANNELS})),
    "millivolts": lambda f: csv(f.assign(**{name: f[name] / 1e3 for name in CHANNELS})),
    "milliseconds": lambda f: csv(f.assign(time=f.time * 1000 + 1.7e12)),
    "dates": lambda f: csv(f.assign(time=pd.date_range("2024", periods=600, freq="10ms"))),
}


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_respellings_give_the_same_recording(tmp_path, spelling):
    content = SPELLINGS[spelling](make_frame())
    (tmp_path / "run.CSV").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_clean(read_table(tmp_path / "run.CSV", None))


@pytest.mark.parametrize("name", ["run.xlsx", "run.csv.gz", "run.zip"])
def test_containers_are_read_up_to_their_limit(tmp_path, monkeypatch, name):
    path, frame = tmp_path / name, make_frame()
    if name.endswith("xlsx"):
        frame.to_excel(path, index=False, startrow=2)
    elif name.endswith("gz"):
        path.write_bytes(gzip.compress(csv(frame).encode()))
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data/run.csv", csv(frame))
            archive.writestr("__MACOSX/data/._run.csv", "junk")
    assert_clean(read_table(path, None))
    with monkeypatch.context() as patch:
        patch.setattr(_text, "MAX_UNZIPPED_BYTES", 10_000)
        with pytest.raises(InputError, match="unzips to over"):
            read_table(path, None)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be unzipped"):
        read_table(path, None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: csv(f.drop(columns="time")), "--sfreq 250.*sfreq: 250"),
        (lambda f: csv(f.assign(time=range(600))), "sfreq: 250"),
        (lambda f: csv(f, decimal=",").replace('"', ""), "more values than the header"),
        (lambda f: csv(f).replace("\n5.0,", "\n5.0,1,2,"), "line 502"),
        (lambda f: csv(f.astype(object).replace(f.C3[9], "oops")), "'oops' is not a number"),
        (lambda f: csv(f.rename(columns={"C4": "C3"})), "two columns are named 'C3'"),
        (lambda f: csv(f[:0]), "no rows of samples"),
    ],
)
def test_a_doubtful_table_names_its_cause(tmp_path, change, cause):
    (tmp_path / "run.csv").write_text(change(make_frame()))
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "run.csv", None)


@pytest.mark.slow
@pytest.mark.parametrize("sfreq", [128, 250, 256, 500, 512, 1000])
@pytest.mark.parametrize("clock", ["rounded", "jitter", "packets", "ms"])
def test_the_rate_and_a_break_survive_an_untidy_clock(tmp_path, sfreq, clock):
    frame = make_frame(10 * sfreq, sfreq)
    time = frame.time + 1.6e9 + 3 * (frame.index >= 480)
    frame["time"] = {
        "rounded": time.round(3),
        "jitter": time + np.random.default_rng(0).normal(0, 0.004, len(time)),
        "packets": time.groupby(frame.index // 8).transform("last"),
        "ms": (time * 1000).round(),
    }[clock]
    recording = read(tmp_path, frame)
    assert recording.sfreq == sfreq
    assert [s.data.shape[1] for s in recording.segments] == [480, len(frame) - 480]


def test_a_card_that_contradicts_the_table_gets_a_warning(tmp_path):
    recording = read(tmp_path, make_frame(), make_card(sfreq=128, unit="V"))
    assert recording.sfreq == 100
    assert "'sfreq' is 128" in recording.warnings[0]
    assert "unlike EEG" in recording.warnings[1]
    assert_clean(read(tmp_path, make_frame().drop(columns="time"), make_card(sfreq=100, unit="uV")))


def test_an_empty_cell_is_a_gap(tmp_path):
    frame = make_frame()
    frame.loc[[0, 150, 151], "C3"] = np.nan
    (segment,) = read(tmp_path, frame).segments
    assert [span[:2] for span in segment.bad] == [(0, 0.01), (1.5, 1.52)]


def test_columns_that_give_the_label_away_stay_out(tmp_path):
    code = np.arange(600) // 100 % 2
    noise = np.random.default_rng(1).normal(size=600)
    extra = {
        "hand": code,
        "cursor": code + noise,
        "ch9": code * 5.5,
        "AccX": noise,
        "n": range(600),
    }
    recording = read(tmp_path, make_frame().assign(**extra))
    assert_clean(replace(recording, warnings=[]))
    assert ["ch9" in warning for warning in recording.warnings] == [True]
    assert set(recording.left_out) == {*extra, "time", "marker"}


def test_emotiv(tmp_path):
    frame = make_frame().rename(columns={name: f"EEG.{name}" for name in CHANNELS})
    cued, noise = frame.pop("marker"), np.random.default_rng(1).normal(size=600)
    frame = frame.rename(columns={"time": "Timestamp"}).assign(
        **dict.fromkeys(["EEG.RawCq", "CQ.C3", "MOT.Q0", "POW.C3.Alpha", "PM.Focus.Raw"], noise),
        **{"EEG.Counter": np.arange(600) % 100, "EEG.MarkerHardware": 0},
        MarkerIndex=(cued != "").cumsum().where(cued != ""),
        MarkerType=cued.map({"left": 1, "right": 1}),
        MarkerValueInt=cued.map({"left": 22, "right": 23}),
    )
    title = "title:a, start timestamp:1.5, sampling rate:eeg_100;mot_64, samples:600\n"
    recording = read(tmp_path, frame, title=title)
    assert recording.channels == CHANNELS
    assert markers(recording) == [(1, "22"), (2, "23"), (3, "22"), (4, "23")]
    assert "from the header: 100 Hz" in recording.notes[0]


def test_an_event_row_of_mind_monitor_is_no_sample(tmp_path):
    frame = make_frame().rename(columns={name: f"RAW_{name}" for name in CHANNELS})
    events = frame.loc[frame.marker != "", ["time", "marker"]]
    frame = pd.concat([events, frame.drop(columns="marker")]).sort_index(kind="stable")
    frame["Elements"] = frame.pop("marker")
    assert_clean(read(tmp_path, frame))


@pytest.mark.parametrize("boundary", ["trial", "jump", "restart", "trial and time"])
def test_trials_with_one_label_do_not_merge(tmp_path, boundary):
    labels, trial = ["0", "0", "1", "1", "1", "0"], np.arange(600) // 100
    frame = make_frame().assign(marker=np.repeat(labels, 100))
    frame["time"] += {"jump": 5, "restart": -1}.get(boundary, 0) * trial
    frame = frame.assign(trial=trial) if "trial" in boundary else frame
    frame = frame.drop(columns="time") if boundary == "trial" else frame
    recording = read(tmp_path, frame, make_card(tasks=["0", "1"], sfreq=100))
    assert [text for _, text in markers(recording)] == labels
    assert len(recording.segments) == (1 if boundary == "trial and time" else 6)
    assert recording.already_cut == (boundary != "trial and time")


def test_two_marker_columns_need_a_choice(tmp_path):
    frame = make_frame().assign(label=lambda f: f.marker.shift(5))
    with pytest.raises(InputError, match="marker_column"):
        read(tmp_path, frame, make_card())
    assert_clean(read(tmp_path, frame, make_card(marker_column="MARKER")))


@pytest.mark.parametrize(
    ("column", "scale", "offset"),
    [("onset", 1, 0), ("Time (ms)", 1000, 0), ("sample", 100, 0), ("timestamp", 1, 5000)],
)
def test_events_are_counted_as_their_header_says(tmp_path, column, scale, offset):
    rows = "".join(f"{onset * scale + offset:g};0,5;{text}\n" for onset, text in CUES)
    (tmp_path / "run_Events.csv").write_text(f"Log\n{column};duration;Label\n{rows}")
    frame = make_frame().assign(time=lambda f: f.time + 5000, marker="ignored")
    assert_clean(read(tmp_path, frame, make_card(events="{name}_events.csv")))


def test_events_on_the_clock_follow_it_across_a_break(tmp_path):
    (tmp_path / "events.csv").write_text("time,label\n101,left\n114,right\n")
    frame = make_frame().assign(time=lambda f: f.time + 100 + 10 * (f.index >= 300))
    recording = read(tmp_path, frame, make_card(events="events.csv"))
    assert [[m[:2] for m in s.markers] for s in recording.segments] == [
        [(1, "left")],
        [(1, "right")],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("latency,type\n100,left\n110,right\n", "seconds, milliseconds or samples"),
        ("onset,type\n1000,left\n4000,right\n", "seconds, milliseconds or samples"),
        ("timestamp,type\n1,left\n", "no clock"),
        ("onset_ms,type\n1.500,left\n", "thousands separator"),
        ("onset,type\n,left\n", "for its onset"),
        ("when,type\n1,left\n", "gives the onsets"),
    ],
)
def test_doubtful_events_name_their_cause(tmp_path, text, cause):
    (tmp_path / "events.csv").write_text(text)
    save(make_raw(), tmp_path / "run.fif")
    with pytest.raises(InputError, match=cause):
        get_data(write_card(tmp_path, files="run.fif", events="events.csv"))


@pytest.mark.parametrize("key", ["subjects", "sessions", "runs"])
def test_a_label_that_no_file_has_is_refused(tmp_path, key):
    write_study(tmp_path)
    with pytest.raises(InputError, match=f"Unknown {key[:-1]} '7'"):
        get_data(write_card(tmp_path, **{key: [1, 7]}))


def test_real_headsets(real_data):
    muse = read_table(next((real_data / "formats/muse").glob("*.csv")), None)
    assert (muse.sfreq, muse.channels) == (256, ["TP9", "AF7", "AF8", "TP10"])
    assert Counter(text for _, text in markers(muse)) == {"1": 108, "2": 89}
    openbci = read_table(next((real_data / "formats/openbci").glob("*.txt")), None)
    assert (openbci.sfreq, markers(openbci)) == (250, [])
    assert [segment.data.shape for segment in openbci.segments] == [(8, 22_490)]


@pytest.mark.slow
def test_feis_needs_only_its_files_and_tasks(real_data, tmp_path):
    root = real_data / "feis_fixation"
    recording = read_table(root / "01/articulators.zip", None)
    assert list(Counter(text for _, text in markers(recording)).values()) == [10] * 16
    card = tmp_path / "card.yaml"
    card.write_text(
        f"name: FEIS\nroot: {root}\nfiles: '{{subject}}/*.zip'\ntasks: [f, ng]\nsubjects: 1"
    )
    assert get_data(card)[0].shape == (20, 14, 256)

"""GDF as the BCI competitions ship it: runs, gaps, rejected trials, and labels apart."""

import struct

import numpy as np
import pytest
from command_line import imported, inspected, kept_trials, mibench
from numpy.testing import assert_allclose
from recordings import get_data, write_card
from scipy.io import savemat

from mibench import load_results
from mibench.data._card import read_card
from mibench.data.readers._dispatch import files_read, is_recording, read_recording

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
NAMES = ["EEG-Fz", "EEG", "EEG-C3", "EEG", "EOG-left"]
CLASSES = np.array([1, 2, 2, 1, 1, 1, 2, 1, 2, 2, 2, 1])
RUNS = [0, 500, 3700]
STARTS = np.r_[600 + 500 * np.arange(6), 3800 + 500 * np.arange(6)]
CUES = STARTS + 200
REJECTED = [1, 8]
NUMBERS = np.random.default_rng(0).normal(0, 100, (5, 7000)).round()  # steps of 0.1 µV
LABELS = "true_labels/{name}.mat"


def write_gdf(path, cues=768 + CLASSES, *, floats=False, gaps=RUNS[1:]):
    """GDF 1.25 at 100 Hz, with 50 missing samples at each of ``gaps``."""
    numbers = NUMBERS.copy()
    for first in gaps:
        numbers[:, first : first + 50] = np.nan if floats else -32768
    events = [(sample, 32766) for sample in RUNS] + [(sample, 768) for sample in STARTS]
    events += [(STARTS[trial], 1023) for trial in REJECTED] + list(zip(CUES, cues, strict=True))
    samples, codes = np.array(sorted(events)).T

    def each(kind, value):
        return np.full(len(NAMES), value, kind).tobytes()

    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        b"GDF 1.25".ljust(184)
        + struct.pack("<q44xq3I", 256 * (1 + len(NAMES)), 70, 1, 1, len(NAMES))
        + b"".join(name.encode().ljust(16) for name in NAMES)
        + (each("S80", "") + each("S8", "uV") + each("<f8", -3276.8) + each("<f8", 3276.7))
        + (each("<i8", -32768) + each("<i8", 32767) + each("S80", "") + each("<i4", 100))
        + (each("<i4", 16 if floats else 3) + each("S32", ""))
        + numbers.reshape(5, 70, 100).swapaxes(0, 1).astype("<f4" if floats else "<i2").tobytes()
        + struct.pack("<4BI", 1, 100, 0, 0, len(events))
        + ((samples + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes())
    )
    return path


@pytest.fixture
def folder(tmp_path):
    write_gdf(tmp_path / "set/A01T.gdf")
    write_gdf(tmp_path / "set/A01E.gdf", [783] * 12)
    (tmp_path / "set/true_labels").mkdir()
    savemat(tmp_path / "set/true_labels/A01E.mat", {"classlabel": CLASSES[::-1, None]})
    return tmp_path / "set"


def card_for(folder, **keys):
    usual = {"files": "A01E.gdf", "tasks": {"left": 769, "right": 770}, "band": None}
    return write_card(folder, **usual | keys)


@pytest.mark.slow
def test_import_finds_the_labels(folder):
    card = imported(folder)
    assert read_card(card).labels == LABELS
    assert kept_trials(card) == {"769": 12, "770": 12}
    assert "unique" not in card.read_text()


def test_the_trials_have_their_classes_and_runs(folder):
    card = card_for(folder, labels=LABELS)
    trials, labels, about = get_data(card)
    expected = [NUMBERS[:4, cue + 50 : cue + 151] / 10 for cue in CUES]
    assert_allclose(np.sort(trials, axis=1), np.sort(expected, axis=1), atol=1e-6)
    assert list(labels) == [["left", "right"][k - 1] for k in CLASSES[::-1]]
    assert about.run.value_counts().tolist() == [6, 6]
    read = files_read(folder / "A01E.gdf", read_card(card))
    assert read == [folder / "A01E.gdf", folder / "true_labels/A01E.mat"]


@pytest.mark.parametrize("floats", [False, True])
def test_gaps_are_missing_samples(tmp_path, floats):
    path = write_gdf(tmp_path / "A01E.gdf", floats=floats, gaps=[*RUNS[1:], CUES[0] + 60])
    runs = read_recording(path).segments
    assert [(run.run, run.start) for run in runs] == [("1", 0), ("2", 5), ("3", 37)]
    assert runs[2].bad == [(0, 0.5, "missing samples")]
    assert max(np.abs(run.data).max() for run in runs) < 1e-4
    assert kept_trials(card_for(tmp_path)) == {"left": 5, "right": 6}


def test_rejected_trials_are_flagged_on_their_cues(folder):
    runs = read_recording(folder / "A01T.gdf").segments
    flagged = [run.start + m.onset for run in runs for m in run.markers if m.flagged]
    assert_allclose(flagged, CUES[REJECTED] / 100)
    card = card_for(folder, files="A01T.gdf", labels=LABELS, drop_flagged=True)
    assert kept_trials(card) == {"left": 6, "right": 4}
    card = card_for(folder, tasks={"cross": 768, "cue": 783}, drop_flagged=True)
    assert kept_trials(card) == {"cross": 10, "cue": 10}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("A01E.txt", "\r\n".join(map(str, CLASSES))),
        ("../true_labels/a01e.txt", " ".join(f"{k:.7e}" for k in CLASSES)),
        ("labels/true_A01E.csv", "class\n" + "\n".join(map(str, 768 + CLASSES))),
        ("true_labels.txt", ",".join(map(str, CLASSES))),
    ],
)
def test_labels_as_text_in_other_places(tmp_path, name, text):
    path = write_gdf(tmp_path / "set/A01E.gdf", [783] * 12)
    (path.parent / name).parent.mkdir(exist_ok=True)
    (path.parent / name).write_text(text)
    markers = inspected(path)["markers"]
    assert (markers["769"], markers["770"]) == (6, 6)


def test_a_list_of_classes_is_no_recording(tmp_path):
    (path := tmp_path / "A01E.txt").write_text("\n".join(map(str, CLASSES)))
    assert not is_recording(path)


@pytest.mark.parametrize("listed", [CLASSES, CLASSES[1::2]])
def test_known_and_unknown_cues_in_one_file(tmp_path, listed):
    write_gdf(tmp_path / "A01E.gdf", np.where(np.arange(12) % 2, 783, 768 + CLASSES))
    np.savetxt(tmp_path / "A01E.txt", listed)
    labels = get_data(card_for(tmp_path, labels="{name}.txt"))[1]
    assert list(labels) == [["left", "right"][k - 1] for k in CLASSES]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"classlabel": CLASSES[1:]}, "11 labels, but A01E.gdf has 12 cues"),
        ({"classlabel": CLASSES - 1}, "holds 0, but GDF's classes are 1 to"),
        ({"a": CLASSES, "b": CLASSES}, "holds a, b, and no one list"),
        (None, "A01E.mat, does not exist"),
    ],
)
def test_labels_that_do_not_fit(folder, content, message):
    (folder / "true_labels/A01E.mat").unlink()
    if content:
        savemat(folder / "true_labels/A01E.mat", content)
    done = mibench("inspect", card_for(folder, labels=LABELS))
    assert message in " ".join((done.stderr + done.stdout).split())


def test_labels_are_never_another_recordings(folder):
    other = write_gdf(folder / "A02E.gdf", [783] * 12)
    assert inspected(other)["markers"]["783"] == 12
    done = mibench("inspect", card_for(folder, labels="true_labels/A01E.mat"))
    assert "same classes to A01E.gdf, A02E.gdf" in " ".join((done.stderr + done.stdout).split())


@pytest.mark.parametrize("files", ["A01{session}.gdf", "A01E.gdf"])
def test_unknown_cues_give_the_line_to_add(folder, files):
    done = mibench("inspect", card_for(folder, files=files))
    assert f'labels: "{LABELS}"' in " ".join((done.stderr + done.stdout).split())


def test_only_unknown_cues_give_the_line_to_add(tmp_path):
    write_gdf(tmp_path / "A01E.gdf", [783] * 12)
    for words in (
        ("import", tmp_path, "--out", tmp_path / "new.yaml"),
        ("run", "--dataset", card_for(tmp_path), "--pipeline", "ts-lr", "--out", tmp_path / "out"),
    ):
        assert f'labels: "{LABELS}"' in " ".join(mibench(*words).stderr.split())


def test_runs_inside_a_file_can_be_chosen(folder):
    assert_allclose(
        get_data(card_for(folder, files="A01T.gdf", runs=[3]))[0],
        get_data(card_for(folder, files="A01T.gdf"))[0][6:],
    )
    tasks = {"early": {"marker": 769, "runs": [2]}, "late": {"marker": 769, "runs": [3]}}
    assert kept_trials(card_for(folder, files="A01T.gdf", tasks=tasks)) == {"early": 4, "late": 2}
    refused = mibench("inspect", card_for(folder, files="A01T.gdf", runs=[7]))
    assert "1, 2, 3" in refused.stderr


@pytest.mark.slow
def test_stored_scores_follow_the_choice_of_runs(folder):
    tested = []
    for runs in ([2], [2, 3]):
        card = card_for(folder, files="A01T.gdf", runs=runs)
        mibench("run", "--dataset", card, "--pipeline=dummy", "--folds=2", "--out", folder / "out")
        tested += load_results(folder / "out").scores["n_trials"].tolist()
    assert tested == [6, 12]

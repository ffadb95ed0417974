"""``import``, and then ``run`` with no edit."""

import shutil
import warnings

import mne
import numpy as np
import pytest
from recordings import CHANNELS, make_raw, make_trials, save
from scipy.io import savemat
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.data._card import read_card

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


def imported(folder, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = mibench.import_folder(folder, tmp_path / "cards" / "card.yaml")
    return path, read_card(path), " ".join(str(warning.message) for warning in caught)


def scores(path, subjects=None, pipeline="ts-lr"):
    table = mibench.run(datasets=path, pipelines=pipeline, subjects=subjects).scores
    assert table["accuracy"].notna().all()
    return table


def kept(path, **options):
    return sum(row["kept"] for row in mibench.inspect(path, **options)["trials"])


def test_command_writes_a_card_that_moves_with_its_files_and_is_never_overwritten(tmp_path):
    for subject in (1, 2):
        save(make_raw(seed=subject), tmp_path / "a" / "my data" / f"S{subject}.fif")
    card = tmp_path / "a" / "card.yaml"
    command = ["import", str(tmp_path / "a" / "my data"), "--out", str(card)]
    first = CliRunner().invoke(app, command)
    assert first.exit_code == 0
    assert 'files: "S{subject}.fif"' in first.stdout
    card.write_text("mine")
    assert CliRunner().invoke(app, command).exit_code == 2
    assert card.read_text() == "mine"
    assert CliRunner().invoke(app, [*command, "--overwrite"]).exit_code == 0
    (tmp_path / "a").rename(tmp_path / "b")
    assert kept(tmp_path / "b" / "card.yaml") == 40


@pytest.mark.parametrize(
    ("markers", "tasks"),
    [
        (["T0", "T1", "T0", "T2"] * 6, {"T1", "T2"}),
        (["rest", "left", "right"] * 6, {"rest", "left", "right"}),
        (["rest", "rest", "left", "right"] * 6, {"rest", "left", "right"}),
        (["hello", *["Fixation", "a", "TrialEnd", "Fixation", "b", "TrialEnd"] * 5], {"a", "b"}),
        (["up", "down", "stop"] * 6, {"up", "down", "stop"}),
        (["Stimulus/S  1", "Stimulus/S  2", "Response/R  1"] * 6, {"S1", "S2"}),
        (
            ["a,b", "a+b", "no", "null", "x: #'\"\\", "pié"] * 3,
            {"a_b", "a_b_2", "no", "null", "x", "pié"},
        ),
    ],
)
def test_tasks_are_the_markers_that_vary_between_trials(tmp_path, markers, tasks):
    save(make_raw(markers), tmp_path / "data" / "S1.fif")
    path, card, _ = imported(tmp_path / "data", tmp_path)
    assert set(card.tasks) == tasks
    assert card.window == (0.5, 3.0)
    used = {task.marker[0] for task in card.tasks.values()}
    assert kept(path) == sum(marker in used for marker in markers)
    for marker in set(markers) - used:
        assert any(line.startswith("  # ") and marker in line for line in path.open())


def test_strays_and_damaged_files_are_named_and_become_no_subjects(tmp_path):
    for seed, name in enumerate(["S1", "S2", "S3", "S1_old"]):
        save(make_raw(seed=seed), tmp_path / "data" / f"{name}.fif")
    (tmp_path / "data" / "S4.fif").write_bytes(b"broken")
    (tmp_path / "data" / "notes.txt").write_text("Felt tired.\n")
    path, _, said = imported(tmp_path / "data", tmp_path)
    assert list(mibench.inspect(path)["subjects"]) == ["1", "2", "3"]
    assert "S1_old.fif" in said
    assert "S4.fif" in said


def test_one_file_per_task_is_sliced(tmp_path):
    for seed, (task, run) in enumerate((t, r) for t in ("left", "right") for r in range(5)):
        raw = make_raw(["x"] * 3, seed=seed).set_annotations(None)
        save(raw, tmp_path / "data" / "anna" / f"{task}_run{run}.fif")
    path, card, said = imported(tmp_path / "data", tmp_path)
    assert (list(card.tasks), card.slices) == (["left", "right"], 2)
    assert "drift" in said
    assert kept(path) == 60
    scores(path)


def test_events_beside_a_table_are_found(tmp_path):
    (folder := tmp_path / "data").mkdir()
    events = "".join(f"{3 * n},{'ab'[n % 2]}\n" for n in range(1, 21))
    for subject in (1, 2):
        raw = make_raw(seed=subject)
        rows, header = np.c_[raw.times, raw.get_data().T * 1e6], ",".join(["time", *CHANNELS])
        np.savetxt(folder / f"S{subject}.csv", rows, "%.3f", ",", header=header, comments="")
        (folder / f"S{subject}_events.csv").write_text(f"onset,trial_type\n{events}")
    assert kept(imported(folder, tmp_path)[0]) == 40


def test_arrays_give_their_own_keys_and_may_differ_in_rate(tmp_path):
    X, y = make_trials()
    names = np.array(CHANNELS, dtype=object)
    content = {"eeg": X.T, "labels": (y == "left_hand") + 1, "chan_labels": names, "tmin": -0.5}
    savemat(tmp_path / "S1.mat", content | {"fs": 100})
    path, card, _ = imported(tmp_path, tmp_path)
    assert (card.sfreq, card.channels, card.window) == (None, None, (0, 1.5))
    assert kept(path) == 20
    savemat(tmp_path / "S2.mat", content | {"fs": 200})
    path.unlink()
    assert kept(imported(tmp_path, tmp_path)[0]) == 40


def test_what_cannot_be_guessed_is_refused_and_leaves_no_card(tmp_path):
    for folder, cause in [(tmp_path / "none", "no such folder"), (tmp_path, "no recordings")]:
        with pytest.raises(mibench.InputError, match=cause):
            mibench.import_folder(folder, tmp_path / "card.yaml")
    save(make_raw(["go"] * 8), tmp_path / "S1.fif")
    with pytest.raises(mibench.InputError, match=r"go \(8\)"):
        mibench.import_folder(tmp_path, tmp_path / "card.yaml")
    with pytest.raises(mibench.InputError, match="no name for a card"):
        mibench.import_folder(tmp_path, tmp_path / "S1.fif", overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["S1.fif"]


def test_people_without_markers_do_not_become_tasks(tmp_path):
    for name in ("anna", "bob"):
        save(make_raw().set_annotations(None), tmp_path / f"{name}.fif")
    with pytest.raises(mibench.InputError, match="Markers found: none"):
        mibench.import_folder(tmp_path, tmp_path / "card.yaml")


@pytest.mark.slow
def test_simulated_files_stay_marked(tmp_path):
    mibench.simulate("Demo", tmp_path / "sim", subjects="1")
    path, card, _ = imported(tmp_path / "sim", tmp_path)
    assert card.files == "sub-{subject}/ses-{session}/run-{run}.edf"
    assert card.simulated
    assert scores(path)["simulated"].all()


@pytest.mark.slow
def test_eegmmidb_and_its_bids_copy_score_alike(real_data, tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    path, card, said = imported(real_data / "eegmmidb", tmp_path)
    assert (list(card.tasks), card.window) == (["T1", "T2"], (0.5, 3.5))
    assert "Only some subjects have run 6, 10, 14" in said
    assert all(text in path.read_text("utf-8") for text in ("18 of the", "136 markers", "134 m"))
    for run in ("04", "08", "12"):
        raw = mne.io.read_raw(real_data / f"eegmmidb/S002/S002R{run}.edf", verbose="error")
        place = BIDSPath("002", task="imagery", run=run, root=tmp_path / "bids")
        write_raw_bids(raw, place, verbose="error")
    copy = mibench.import_folder(tmp_path / "bids", tmp_path / "bids.yaml")
    accuracy = [scores(card, "2", "csp-lda")["accuracy"].item() for card in (path, copy)]
    assert accuracy[0] == accuracy[1] > 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folders", "subjects"), [(["subject1/session1", "subject2/session1"], 2), (["", ""], 1)]
)
def test_muse_files(real_data, tmp_path, folders, subjects):
    for day, folder in enumerate(folders, start=13):
        (place := tmp_path / "muse" / folder).mkdir(parents=True, exist_ok=True)
        sample = real_data / "formats/muse/data_2017-09-13-15.30.01.csv"
        shutil.copy(sample, place / f"data_2017-09-{day}-15.30.{day}.csv")
    path, card, said = imported(tmp_path / "muse", tmp_path)
    assert list(card.tasks) == ["1", "2"]
    assert ("one person's" in said) == (subjects == 1)
    table = scores(path)
    assert (table["subject"].nunique(), len(table)) == (subjects, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "subject", "sessions", "tasks", "trials"),
    [
        ("openbci_multiday", 4, 2, 3, 240),
        ("bciciv2b_epochs", 4, 5, 2, 600),
        ("feis_fixation", 1, 1, 16, 160),
    ],
)
def test_real_folders(real_data, tmp_path, name, subject, sessions, tasks, trials):
    path, card, _ = imported(real_data / name, tmp_path)
    assert len(card.tasks) == tasks
    assert kept(path, subjects=subject) == trials
    assert len(scores(path, subject)) == sessions
    assert card.unit == ("0.002 uV" if card.arrays else None)


def test_a_fault_that_files_share_is_told_once(tmp_path):
    for subject in (1, 2):
        path = tmp_path / f"S{subject}.edf"
        mne.export.export_raw(path, make_raw(seed=subject), verbose="error")
        path.write_bytes(path.read_bytes().replace(b"Cz".ljust(16), b"C3".ljust(16), 1))
    with pytest.warns(mibench.MibenchWarning, match=r"^S1.edf, S2.edf: Channel names are not uniq"):
        mibench.import_folder(tmp_path, tmp_path / "card.yaml")
    assert mibench.inspect(path)["warnings"][0].startswith("S2.edf: Channel names are not unique")

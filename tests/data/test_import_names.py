"""The pattern that is guessed from file names alone."""

from collections import Counter
from itertools import product
from pathlib import Path

import pytest

from mibench.data._pattern import find_files
from mibench.data.survey._guess_pattern import guess_pattern


def grid(template, *values):
    return [template.format(*row) for row in product(*values)]


def layout(folder, names, marked=True):
    paths = [Path(name) for name in names]
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).touch()
    return guess_pattern(folder, paths, {p: Counter("ab") for p in paths} if marked else None)


DAYS = ["2017-09-13-15.30.01", "2017-09-13-15.34.10", "2017-09-14-09.00.00"]
NAMES = ["anna", "bob", "mary-jane"]


@pytest.mark.parametrize(
    ("names", "pattern", "doubt"),
    [
        (grid("S00{0}/S00{0}R0{1}.edf", "12", "48"), "S{subject}/S{subject}R{run}.edf", None),
        (grid("S001R0{}.edf", "48"), "S{subject}R{run}.edf", None),
        (
            grid("sub-{0}/ses-{1}/eeg/sub-{0}_ses-{1}_task-mi_eeg.set", ["A1", "02"], ["a", "b"]),
            "sub-{subject}/ses-{session}/eeg/sub-{subject}_ses-{session}_task-mi_eeg.set",
            None,
        ),
        (grid("day{}/P{}.edf", "12", ["2", "10"]), "day{session}/P{subject}.edf", "people"),
        (grid("anna_S{}.edf", "12"), "anna_S{subject}.edf", "different people"),
        (["S1.edf", "S01.edf", "S2.edf"], "S{subject}.edf", "leading zeros"),
        (grid("S{}_{}_{}.fif", "12", "12", "12"), "S{subject}_{session}_{run}.fif", "as sessions"),
        (grid("B0{}0{}.npz", "12", ["1T", "2T", "3E"]), "B{subject:2}{session:2}*.npz", "as two"),
        (grid("A0{}{}.gdf", "12", "TE"), "A{subject:2}{session}.gdf", "as sessions"),
        (grid("{}0{}.edf", "12", "12"), "{subject}.edf", "read whole"),
        (grid("{}{}.edf", "CP", "12"), "{subject}.edf", "different people"),
        (grid("data_{}.csv", DAYS), "data_{session:10}-{run:8}.csv", "one person's"),
        (grid("{}/data_{}.csv", NAMES, DAYS), "{subject}/data_{session:10}-{run:8}.csv", "people"),
        (grid("{}_run{}.EDF", NAMES, "12"), "{subject}_run{run}.edf", "different people"),
        (grid("run{}.edf", "12"), "run{run}.edf", "one person's"),
        (grid("{}/S{}.edf", ["controls", "patients"], "12"), "controls/S{subject}.edf", "may be"),
        (grid("{}/S{}.edf", ["pre", "post"], "12"), "{session}/S{subject}.edf", "as sessions"),
        (grid("sub-{}_task-{}.edf", "12", ["do", "think"]), "sub-{subject}_task-do.edf", "share"),
        (["S1.edf", "S2.bdf", "S3.edf"], "S{subject}.*", None),
        (["S1.edf", "S1.csv", "S2.edf", "S2.csv"], "S{subject}.edf", None),
        ([*grid("S{}R{}.edf", "12", "12"), "test.edf"], "S{subject}R{run}.edf", None),
        (grid("é [x] {{a}}/被试{}.edf", "12"), "é [x] *a*/被试{subject}.edf", "different people"),
    ],
)
def test_pattern_and_what_stays_in_doubt(tmp_path, names, pattern, doubt):
    found = layout(tmp_path, names)
    assert found.pattern == pattern
    said = " ".join(found.doubts)
    assert doubt in said if doubt else not said


@pytest.mark.parametrize(
    "template", ["S{}/{}_1.csv", "S{}_{}.csv", "sub-{}_task-{}.csv", "{1}/S{0}.csv", "x{}_{}.csv"]
)
def test_without_markers_the_name_gives_the_task(tmp_path, template):
    tasks = ["feet", "left", "right"] if "task-" in template else ["feet", "left_hand", "r_hand"]
    found = layout(tmp_path, grid(template, "12", tasks), marked=False)
    assert {(file.subject, file.task) for file in found.files} == set(product("12", tasks))


def test_tables_of_events_are_no_recordings(tmp_path):
    for name in ("S1.csv", "S1_events.csv", "S1.json"):
        (tmp_path / name).touch()
    assert [file.path.name for file in find_files(tmp_path, "S{subject}.*")] == ["S1.csv"]


def test_a_copy_and_mixed_case_do_not_hide_the_run(tmp_path):
    names = grid("{}/séance (MI) run 0{}.edf", ["anna", "José M", "P10", "P11"], "48")
    names += [*grid("P2/Séance (MI) Run 0{}.EDF", "48"), "anna/séance (MI) run 04 - Copy.edf"]
    found = layout(tmp_path, names)
    assert found.pattern == "{subject}/séance (MI) run {run}.edf"
    assert [file.run for file in found.strays] == ["04 - Copy"]


def test_a_misplaced_file_is_named(tmp_path):
    found = layout(tmp_path, [*grid("S0{0}/S0{0}_run{1}.edf", "123", "48"), "S03/S01_run12.edf"])
    assert "disagree on the subject of S03/S01_run12.edf" in " ".join(found.doubts)


@pytest.mark.parametrize(
    ("folder", "subject"), [("anna", "anna"), ("anna/eeg", "anna"), ("raw", "1")]
)
def test_a_lone_folder_names_the_subject(tmp_path, folder, subject):
    found = layout(tmp_path, grid(folder + "/run0{}.csv", "48"))
    assert {file.subject for file in found.files} == {subject}
    assert "one person's" in found.doubts[0]

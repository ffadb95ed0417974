"""Simulations written as files, and files read under a study's name."""

import shutil

import numpy as np
import pytest

import mibench
from mibench import InputError, simulate
from mibench._shipped import shipped
from mibench.data._card import read_card
from mibench.data._catalogue import open_source
from mibench.data._export import _card_text

OPTIONS = {"sessions": 1, "effect": 0.7, "seed": 3}


def score(dataset, **more):
    return mibench.run(datasets=[dataset], pipelines=["csp-lda"], **more).scores


@pytest.fixture(scope="module")
def direct():
    source = open_source("Demo", subjects=2, **OPTIONS)
    return source, score(source)


@pytest.fixture
def folder(tmp_path):
    return simulate("Demo", tmp_path / "out", format="fif", subjects=1, sessions=1).parent


@pytest.mark.slow
@pytest.mark.parametrize("format", ["edf", "fif", "brainvision"])
def test_files_give_the_same_scores(tmp_path, direct, format):
    source, expected = direct
    card = simulate("Demo", tmp_path, format=format, subjects="2", **OPTIONS)
    for scores in (score("Demo", root=tmp_path), score(card)):
        assert scores["simulated"].all()
        assert list(scores["subject"]) == list(expected["subject"])
        np.testing.assert_allclose(scores["score"], expected["score"], atol=0.015)
    runs = (each.recordings("2", ["word"]) for each in (source, open_source(card)))
    for made, read in zip(*runs, strict=True):
        assert (made.channels, made.run) == (read.channels, read.run)
        np.testing.assert_allclose(read.segments[0].data, made.segments[0].data, atol=1e-8)
        onsets = ([marker.onset for marker in run.segments[0].markers] for run in (made, read))
        np.testing.assert_array_equal(*onsets)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["edf", "brainvision"])
def test_eye_channels_and_onsets_survive_at_another_rate(tmp_path, format):
    card = tmp_path / "card.yaml"
    text = shipped("datasets")["Wang2013Speech"].read_text("utf-8")
    card.write_text(text.replace("count: 5", "count: 1"), "utf-8")
    written = simulate(card, tmp_path / "out", format=format, subjects=1)
    made, read = (next(open_source(each).recordings("1", ["zuo"])) for each in (card, written))
    assert read.names("eog") == ["VEOG", "HEOG"]
    np.testing.assert_allclose(read.segments[0].data, made.segments[0].data, atol=2e-8)
    onsets = ([marker.onset for marker in run.segments[0].markers] for run in (made, read))
    np.testing.assert_array_equal(*onsets)


@pytest.mark.parametrize("name", shipped("datasets"))
def test_the_written_card_keeps_the_analysis(tmp_path, name):
    card = open_source(name).card
    (tmp_path / "card.yaml").write_text(_card_text(card, card.files), "utf-8")
    changes = {"simulation": None, "simulated": True, "root": tmp_path.resolve()}
    assert dict(read_card(tmp_path / "card.yaml")) == dict(card) | changes


def test_only_the_mark_makes_files_simulated(folder, tmp_path):
    lab = shutil.copytree(folder, tmp_path / "lab", ignore=shutil.ignore_patterns("*.txt"))
    other_lab = shutil.copytree(lab, tmp_path / "other")
    sources = [mibench.get_dataset("Demo", root=root) for root in (None, folder, lab, other_lab)]
    assert [source.simulated for source in sources] == [True, True, False, False]
    assert ["Simulated" in source.code for source in sources] == [True, True, False, False]
    assert len({source.code for source in sources}) == 4
    assert mibench.get_dataset(lab / "Demo.yaml").simulated


def test_the_mark_holds_for_a_card_of_ones_own(folder):
    card = folder / "sub-1" / "mine.yaml"
    card.write_text("name: Mine\nfiles: 'ses-1/*.fif'\ntasks: [left_hand, word]\nwindow: [0, 1]")
    assert mibench.get_dataset(card).simulated


def test_another_export_to_the_same_place_has_another_code(folder):
    code = mibench.get_dataset("Demo", root=folder).code
    shutil.rmtree(folder)
    simulate("Demo", folder, format="fif", subjects=1, sessions=1, effect=0)
    assert mibench.get_dataset("Demo", root=folder).code != code


def test_markers_may_be_numbers(tmp_path):
    raw = open_source("Demo").raw("1", "1", "1")
    raw.annotations.rename({"left_hand": "1", "right_hand": "S  2", "word": "3"})
    (tmp_path / "sub-01/ses-1").mkdir(parents=True)
    raw.save(tmp_path / "sub-01/ses-1/run-1.fif", verbose="error")
    dataset = mibench.get_dataset("Demo", root=tmp_path)
    _, y, _ = mibench.get_paradigm(dataset).get_data(dataset)
    assert sorted(y) == ["left_hand"] * 10 + ["right_hand"] * 10


@pytest.mark.parametrize("name", ["Demo.yaml", "SIMULATED.txt", "sub-7"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already there"):
        simulate("Demo", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bad_requests_are_explained(folder, tmp_path):
    with pytest.raises(InputError, match="'effect' applies only to a simulation"):
        mibench.get_dataset("Demo", root=folder, effect=0)
    with pytest.raises(InputError, match="cannot be simulated"):
        simulate(folder / "Demo.yaml", tmp_path / "again")
    with pytest.raises(InputError, match="Unknown format 'edff'"):
        simulate("Demo", tmp_path / "again", format="edff")
    with pytest.raises(InputError, match="cannot be written"):
        simulate("Demo", folder / "Demo.yaml")

"""The built-in cards, against the set-ups that the papers describe."""

from collections import Counter

import numpy as np
import pytest

import mibench
from mibench import InputError
from mibench._shipped import shipped
from mibench.data._catalogue import open_source
from mibench.data._simulated import SimulatedSource

# Subjects, Hz, runs, trials of a cue in a run, cues in a run, and a trial's channels and samples.
STUDIES = {
    "Gurkok2010": (8, 512, 5, 10, 5, (32, 2560)),
    "DaSalla2009": (3, 256, 1, 50, 3, (64, 128)),
    "Wang2013Speech": (6, 250, 5, 15, 2, (15, 500)),
    "Wang2013Mixed": (6, 250, 5, 15, 3, (35, 500)),
    "Jahangiri2018": (4, 500, 2, 10, 4, (20, 256)),
    "Tong2023": (8, 1000, 7, 10, 3, (62, 1125)),
    "Demo": (8, 128, 2, 10, 3, (14, 256)),
    "DemoStudy": (10, 128, 2, 15, 3, (10, 256)),
    "DemoLeak": (6, 256, 2, 15, 2, (14, 512)),
}


def shortened(name, **changes):
    """The study with one run, of two trials a cue."""
    card = open_source(name).card
    runs = [card.simulation.runs[-1].model_copy(update={"count": 1, "trials": 2})]
    spec = card.simulation.model_copy(update={"runs": runs, "sessions": 1, **changes})
    return SimulatedSource(card.model_copy(update={"simulation": spec}))


def test_every_card_is_described_and_tested():
    assert set(mibench.available("datasets")) == set(STUDIES)
    assert all(mibench.available("datasets").values())


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_the_set_up_is_the_papers(name):
    subjects, sfreq, runs, trials, cues, _ = STUDIES[name]
    source = open_source(name, sessions=1)
    assert source.simulated
    assert (source.card.name, len(source.subjects)) == (name, subjects)
    assert len(source.runs(source.card.tasks)) == runs
    raw = source.raw("1", "1", "1")
    assert raw.info["sfreq"] == sfreq
    assert list(Counter(raw.annotations.description).values()) == [trials] * cues
    assert np.linalg.matrix_rank(raw.get_data(stop=2000), rtol=1e-4) == len(raw.ch_names)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*several epochs come from one cue")
@pytest.mark.parametrize("name", STUDIES)
def test_trials_have_the_papers_shape(name):
    dataset = mibench.get_dataset(shortened(name))
    X, y, _ = mibench.get_paradigm(dataset).get_data(dataset, [1])
    assert X.shape[1:] == STUDIES[name][-1]
    assert set(Counter(y).values()) == {2}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_at_effect_zero_a_study_is_its_background_alone(name):
    kinds = ("power", "couplings", "responses", "bursts", "muscle", "gaze")
    full, null, bare = (
        shortened(name, **changes).raw("1", "1", "1").get_data()
        for changes in ({}, {"effect": 0.0}, {kind: [] for kind in kinds})
    )
    assert np.abs(null - bare).max() < 1e-9 < 1e-6 < np.abs(full - bare).max()


@pytest.mark.slow
def test_a_word_differs_from_its_rest_only_through_the_effect():
    def accuracy(effect):
        source = mibench.get_dataset("Wang2013Speech", effect=effect, subjects=1)
        options = {"contrasts": ["zuo,rest_zuo"], "pipelines": ["csp-xcorr-svm"]}
        return mibench.run(datasets=[source], **options).scores["accuracy"].item()

    assert 0.38 < accuracy(0) < 0.62
    assert accuracy(1) > 0.75


def test_the_first_session_is_the_same_however_many_follow():
    one, three = open_source("Demo", sessions=1), open_source("Demo", sessions=3).only(["2"])
    assert three.sessions("2") == ["1", "2", "3"]
    first, second = (next(source.recordings("2", ["word"])) for source in (one, three))
    np.testing.assert_array_equal(first.segments[0].data, second.segments[0].data)


def test_simulations_are_told_apart():
    changes = ({}, {"effect": 0}, {"seed": 5}, {"sessions": 1})
    sources = [open_source("Demo", **change) for change in changes]
    assert all("Simulated" in source.code for source in sources)
    assert len({source.code for source in sources}) == 4
    assert len({source.content_hash(s, ["word"]) for source in sources for s in "12"}) == 8
    assert open_source("Demo", effect=1).only(["3"]).code == sources[0].code


@pytest.mark.parametrize("change", [{"sessions": 0}, {"effect": float("nan")}, {"seed": -1}])
def test_bad_options_are_named(change):
    with pytest.raises(InputError, match=f"Demo: {next(iter(change))}"):
        mibench.get_dataset("Demo", **change)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("word: [word, 3]", "word: 3", "no marker of task 'word'"),
        ("band: [8, 30]", "protocol: {folds: 5, train: 3}", "either 'folds'"),
        ("band: [8, 30]", "subjects: 12", "Unknown subject '12'"),
    ],
)
def test_a_card_must_fit_its_simulation(tmp_path, old, new, message):
    card = tmp_path / "card.yaml"
    card.write_text(shipped("datasets")["Demo"].read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        mibench.get_dataset(card)

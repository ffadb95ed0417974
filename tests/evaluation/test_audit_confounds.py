"""The audit on planted confounds, and on real recordings that are known to have them."""

import mne
import numpy as np
import pytest
import yaml

import mibench

CONFOUNDS = ["order", "duplicates", "pre-cue", "muscle", "eyes"]
IMAGERY = {"rhythms": "mu", "window": [0.2, 3], "size": {"right": -8}}
PLANTED = {
    "muscle": {"muscle": [{"window": [0, 3], "size": {"right": 6}}]},
    "eyes": {"gaze": [{"window": [0.2, 3], "size": {"left": -30, "right": 30}}]},
    "pre-cue": {"power": [IMAGERY, IMAGERY | {"window": [-1.5, 0]}]},
}


def simulated(folder, card=(), **changes):
    simulation = {
        "subjects": 2,
        "sfreq": 128,
        "channels": ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "C3", "Cz", "C4", "Pz"],
        "runs": {"count": 2, "trials": 20, "cues": ["left", "right"]},
        "timing": {"before": [2, 3], "after": 3},
        "aptitude": [1, 1],
        "rhythms": {"mu": {"site": "C3", "band": [8, 13], "amplitude": 10}},
        "power": [IMAGERY],
    } | changes
    keys = {"name": "Planted", "tasks": ["left", "right"], "window": [0.5, 2.5], "band": [8, 30]}
    path = folder / "planted.yaml"
    path.write_text(yaml.safe_dump(keys | dict(card) | {"simulation": simulation}))
    return path


def audit(dataset, **options):
    return mibench.audit(
        datasets=[dataset], **{"pipelines": "multi-csp", "permutations": 0} | options
    )


def flagged(rows):
    own = rows[rows["flagged"]]
    return {check: list(part["subject"]) for check, part in own.groupby("check")}


@pytest.mark.slow
def test_the_clean_version_passes_every_check(tmp_path):
    rows = audit(simulated(tmp_path), permutations=39)
    assert list(rows["check"].unique()) == ["permutation", *CONFOUNDS]
    assert rows["applicable"].all() and rows["simulated"].all()
    assert flagged(rows) == {}


@pytest.mark.slow
@pytest.mark.parametrize("eog", [False, True])
@pytest.mark.parametrize("check", PLANTED)
def test_a_planted_confound_is_caught_under_its_own_name(tmp_path, check, eog):
    rows = audit(simulated(tmp_path, eog=eog, emg=eog, **PLANTED[check]))
    assert flagged(rows) == {check: ["1", "2"]}


@pytest.mark.slow
def test_planted_drift_is_caught_as_order_and_shows_in_the_gap(tmp_path):
    runs = {"count": 1, "trials": 30, "cues": ["left", "right"], "order": "blocks"}
    rows = audit(simulated(tmp_path, runs=runs, drift=8, power=[]), permutations=39)
    assert flagged(rows)["order"] == ["1", "2"]
    assert (rows.query("check == 'order'")["gap"] > 0).all()
    assert rows.query("check == 'permutation'")["message"].str.contains("drift alone").all()


@pytest.mark.slow
def test_the_cards_cleaning_and_channels_hide_nothing(tmp_path):
    card = {"steps": ["eog_regression"], "channels": ["C3", "C4"], "band": [8, 13]}
    both = PLANTED["muscle"] | PLANTED["eyes"]
    rows = audit(simulated(tmp_path, card, subjects=1, eog=True, **both))
    assert flagged(rows) == {"muscle": ["1"], "eyes": ["1"]}


@pytest.mark.slow
def test_nothing_after_the_marker_reaches_pre_cue():
    X = np.random.default_rng(0).normal(0, 10, (60, 3, 200))
    y = np.resize(["a", "b"], 60)
    loud = X.copy()
    loud[y == "a", :, 100:] *= 1000
    quiet, found = (
        audit(mibench.dataset_from_arrays(x, y, sfreq=100, start=-1, unit="uV", band=[1, 8]))
        .set_index("check")
        .loc["pre-cue"]
        for x in (X, loud)
    )
    assert found["applicable"] and not found["flagged"]
    assert (found["value"], found["p"]) == (quiet["value"], quiet["p"])


@pytest.mark.slow
def test_a_rest_that_borrows_a_marker_has_no_time_before_its_cue(tmp_path):
    rest = {"marker": ["left", "right"], "window": [-2, 0]}
    card = {"tasks": {"left": "left", "right": "right", "rest": rest}}
    path = simulated(tmp_path, card, subjects=1)
    rows = audit(path, contrasts=["right,rest", "left,right,rest"], permutations=19)
    pair, three = rows.query("check == 'pre-cue'").itertuples()
    assert not pair.applicable and "no cue of their own: rest" in pair.message
    assert three.applicable and "no cue of their own: rest" in three.message
    assert flagged(rows) == {}


def areeg(real_data, subjects, declared=None):
    X, y, owners, groups = [], [], [], []
    for subject in subjects:
        file = np.load(real_data / f"areeg_words/sub-{subject:02}.npz")
        data = file["data"].astype(float)
        for start, size, word in zip(file["start"], file["n_samples"], file["word"], strict=True):
            whole = data[:, start : start + size]
            whole = mne.filter.filter_data(whole, 128, 1, 40, method="iir", verbose="error")
            length = 8 * 128 if declared == "slices" else 128
            for first in range(0, size - length + 1, length):
                X.append(whole[:, first : first + length])
                y.append(word)
                owners.append(subject)
                groups.append(start)
    more = {None: {}, "groups": {"groups": groups}, "slices": {"slices": 1}}[declared]
    names = list(file["ch_names"])
    return mibench.dataset_from_arrays(
        X, y, sfreq=128, channels=names, subjects=owners, unit="uV", **more
    )


@pytest.mark.slow
def test_areeg_as_independent_trials_scores_high_and_is_flagged(real_data):
    dataset = areeg(real_data, [2, 3])
    with pytest.warns(mibench.MibenchWarning, match="Class follows recording order"):
        scores = mibench.run(datasets=[dataset], pipelines="ts-lr").scores
    assert list(scores["accuracy"]) == pytest.approx([0.60, 0.74], abs=0.03)
    assert flagged(audit(dataset))["order"] == ["2", "3"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("declared", ["groups", "slices"])
def test_areeg_as_slices_is_refused_with_the_reason(real_data, declared):
    dataset = areeg(real_data, [2], declared)
    scores = mibench.run(datasets=[dataset], pipelines="ts-lr").scores
    assert list(scores["status"]) == ["skipped"] and "would leak" in scores["reason"][0]
    test = audit(dataset, permutations=19).iloc[0]
    assert not test["applicable"] and "would leak" in test["message"]


REAL = {
    "eegmmidb": {
        "files": "S{subject}/S{subject}R{run}.edf",
        "runs": [4, 8, 12],
        "tasks": {"left": "T1", "right": "T2"},
        "window": [0.5, 3.5],
        "band": [8, 30],
    },
    "feis_fixation": {
        "files": "{subject}/*.zip",
        "tasks": ["f", "fleece", "goose", "k", "m", "n", "ng", "p", "s", "sh", "t", "thought"],
        "band": [1, 40],
    },
    "openbci_multiday": {
        "files": "sub-{subject}/sub-{subject}_ses-{session}_run-{run}_raw.fif",
        "tasks": {"right": 1, "left": 2},
        "window": [0.5, 2.9],
        "band": [8, 30],
    },
}


def real_card(real_data, folder, name):
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({"name": name, "root": str(real_data / name), **REAL[name]}))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eegmmidb", "feis_fixation"])
def test_interleaved_classes_are_not_flagged(real_data, tmp_path, name):
    rows = audit(real_card(real_data, tmp_path, name), subjects="1-2").query("check == 'order'")
    assert list(rows["applicable"]) == [True, True] and not rows["flagged"].any()


@pytest.mark.slow
def test_a_class_announced_before_the_marker_is_flagged(real_data, tmp_path):
    rows = audit(real_card(real_data, tmp_path, "openbci_multiday"), subjects="2-3")
    assert flagged(rows)["pre-cue"] == ["2"]

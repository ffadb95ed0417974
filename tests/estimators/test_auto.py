"""What auto knows beforehand, and its versions. All trials here are simulated."""

import json

import mne
import numpy as np
import pytest
from evaluation.toy import run, write_study
from recordings import make_raw, save, write_card
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import Ridge

import mibench
from mibench.data._channels import make_info
from mibench.estimators._experts import FoldedRidge
from mibench.estimators._focal import Cap, Focal
from mibench.results._pipeline_definitions import pipeline_hash
from mibench.schemes._registry import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

NAMES = [row + side for row in ("F", "FC", "C", "CP", "P") for side in "531z246"]
INFO = make_info(NAMES, 100.0)
PLACES = np.array([channel["loc"][:3] for channel in INFO["chs"]])


def trials(count, seed, site="C3", strength=0.0, sign=1):
    """White noise, and a source under ``site`` that is on in every other trial."""
    random, y = np.random.default_rng(seed), np.arange(count) % 2
    pattern = np.exp(-((PLACES - PLACES[NAMES.index(site)]) ** 2).sum(axis=1) / 0.002)
    source = strength * (y if sign > 0 else 1 - y)[:, None] * random.normal(size=(count, 100))
    return random.normal(size=(count, len(NAMES), 100)) + pattern[:, None] * source[:, None], y


def auto(name="auto", info=INFO):
    return mibench.get_pipeline(name, info=info)


@pytest.mark.parametrize(
    ("name", "n_channels", "released"),
    [
        ("auto-v1", 3, [-0.1257661, 0.6299543, -0.340792]),
        ("auto-v1", 16, [0.3160111, -0.2624392, -0.2313988]),
        ("auto-adaptive-v1", 3, [-0.1557081, 0.6003543, -0.3693738]),
        ("auto-adaptive-v1", 16, [0.3336262, -0.2620211, -0.2529746]),
    ],
)
def test_the_first_version_decides_as_it_was_released(name, n_channels, released):
    X = np.sin(np.arange(33 * n_channels * 128.0) ** 2).reshape(33, n_channels, 128)
    X[::2, 0] *= 1.1
    model = auto(name, mne.create_info(n_channels, 128, "eeg")).fit(X[:30], np.arange(30) % 2)
    assert model.decision_function(X[30:]) == pytest.approx(released, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("site", ["C3", "F6", "Pz"])
def test_a_local_source_is_found_better_than_before_wherever_it_lies(site):
    new = trials(100, 99, site, 0.45)
    scores = [
        [auto(name).fit(*trials(24, seed, site, 0.45)).score(*new) for seed in range(3)]
        for name in ("auto", "auto-v1")
    ]
    assert np.mean(scores[0]) > np.mean(scores[1]) + 0.05


def test_the_order_of_the_channels_does_not_matter():
    (X, y), order = trials(24, 0, strength=0.5), np.random.default_rng(0).permutation(len(NAMES))
    shuffled = auto(info=make_info([NAMES[n] for n in order], 100.0)).fit(X[4:, order], y[4:])
    expected = auto().fit(X[4:], y[4:]).decision_function(X[:4])
    assert shuffled.decision_function(X[:4, order]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("n_placed", [0, 12])
def test_channels_without_positions_are_read_too(n_placed):
    names = [name if n < n_placed else f"ch{n}" for n, name in enumerate(NAMES)]
    model = auto(info=make_info(names, 100.0)).fit(*trials(30, 0, "P4", 1.0))
    assert model.score(*trials(40, 1, "P4", 1.0)) > 0.9


def test_a_pipeline_gets_the_positions_in_the_files_of_a_numbered_cap(tmp_path):
    names, seen = ["E1", "E2", "E3"], []
    places = dict(zip(names, PLACES[[0, 10, 20]], strict=True))
    raw = make_raw(channels=names).set_montage(
        mne.channels.make_dig_montage(places, coord_frame="head")
    )
    save(raw, tmp_path / "S1_1_1.fif")

    def pipeline(info):
        seen.append(auto(info=info)[-1].positions)
        return DummyClassifier()

    run(write_card(tmp_path), {"own": pipeline})
    assert np.array(seen[-1]) == pytest.approx(PLACES[[0, 10, 20]], abs=1e-6)


def test_the_local_model_is_its_formula():
    random, size, y = np.random.default_rng(0), 5, np.arange(20) % 2
    matrices = random.normal(size=(20, size, size))
    matrices += matrices.mT
    distances = np.linalg.norm(PLACES[:size, None] - PLACES[:size], axis=2)
    near, blur = (np.exp(-(distances**2) / (2 * reach**2)) for reach in (0.05, 0.02))
    blur /= np.sqrt((blur**2).sum(axis=1))[:, None]
    smooth = blur @ matrices @ blur.T
    a, b = smooth[y == 0], smooth[y == 1]
    effects = (a.mean(axis=0) - b.mean(axis=0)) ** 2 / (a.var(axis=0) + b.var(axis=0))
    relevance = np.array([np.average(effects[i], weights=near[i] ** 2) for i in range(size)])
    features = (smooth * near * np.sqrt(np.outer(relevance, relevance))).reshape(20, -1)
    expected = Ridge(0.3 * features.var(axis=0).sum()).fit(features, y).predict(features) - 0.5

    cap, (rows, columns) = Cap(PLACES[:size]), np.triu_indices(size)
    tangents = cap.blurred(matrices[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2)))
    [ours] = Focal(cap.nearness, tangents, np.eye(2)[y])(tangents)
    assert ours[:, 1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("n_features", [4, 29, 60])
def test_opinions_from_one_gram_matrix_are_those_of_fitting_again(n_features):
    random = np.random.default_rng(n_features)
    X, targets = random.normal(3, size=(30, n_features)), np.eye(3)[random.integers(3, size=30)]
    tests = np.array_split(random.permutation(30), 4)
    model, plain = FoldedRidge(X, targets), Ridge(3 * X.var(axis=0).sum())
    assert model(X)[0] + targets.mean(axis=0) == pytest.approx(plain.fit(X, targets).predict(X))
    for test, ours in zip(tests, model.held_out(X, targets, tests), strict=True):
        rest = np.setdiff1d(range(30), test)
        expected = plain.fit(X[rest], targets[rest]).predict(X[test]) - targets[rest].mean(axis=0)
        assert ours == pytest.approx(expected)


def test_the_inner_folds_keep_a_cues_epochs_together():
    X, y = trials(16, 0)
    epochs, cues = np.tile(X, (3, 1, 1)) + 0.1 * trials(48, 1)[0], np.tile(np.arange(16), 3)
    assert auto().fit(epochs, y[cues])[-1].panel_.skill > 0.9  # it knows each cue again
    assert auto().fit(epochs, y[cues], stack__groups=cues)[-1].panel_.skill < 0.5


def calibrated(count, others_sign):
    """Three others, and a tested subject. Each has its own gain in each channel."""
    gains = np.random.default_rng(0).uniform(0.5, 2, (4, len(NAMES), 1))
    people = [trials(40, seed, strength=0.6, sign=others_sign) for seed in range(3)]
    people.append(trials(count, 3, strength=0.6))
    X = np.concatenate([gain * own for gain, (own, _) in zip(gains, people, strict=True)])
    y, subjects = (
        np.concatenate([own for _, own in people]),
        np.repeat(range(4), [40] * 3 + [count]),
    )
    model = auto().fit(X, y, stack__subjects=subjects, stack__is_target=subjects == 3)
    new, labels = trials(100, 4, strength=0.6)
    alone = auto().fit(X[-count:], y[-count:]).score(gains[3] * new, labels)
    return model.score(gains[3] * new, labels), alone, model[-1].evidence_


@pytest.mark.slow
def test_other_subjects_help_where_they_are_alike():
    score, alone, evidence = calibrated(6, others_sign=1)
    assert score > max(alone + 0.05, 0.85)
    assert evidence["other subjects"] > 0.5 and sum(evidence.values()) == pytest.approx(1)


@pytest.mark.slow
def test_other_subjects_lose_their_say_where_they_are_not():
    score, alone, evidence = calibrated(30, others_sign=-1)
    assert score > alone - 0.03 and evidence["other subjects"] < 0.05


def on_noise(scheme, seed):
    """Each subject's accuracy, for auto and for auto-adaptive."""
    subjects, sessions, runs, y = np.indices((3, 2, 2, 12)).reshape(4, -1)
    about = {"sfreq": 64, "channels": NAMES[14:20], "subjects": subjects + 1, "unit": "uV"}
    about |= {"sessions": sessions + 1, "runs": runs + 1}
    if scheme == "paper":
        about["protocol"] = {"folds": 3, "repeats": 2}
    datasets = []
    for number in range(1 + (scheme == "cross-dataset")):
        random = np.random.default_rng([seed, number])
        X = random.normal(0, 10, (len(y), 6, 64)) * random.uniform(0.5, 2, (3, 6, 1))[subjects]
        # Even in each block: a block's majority is the others' minority, which scores below chance.
        labels = random.permuted((y % 2).reshape(-1, 6), axis=1).ravel()
        datasets.append(mibench.dataset_from_arrays(X, labels, name=f"N{number}", **about))
    sizes = {"holdout": "session=1", "transfer": "0,2,8", "calibration": "2,8"}
    train = (sizes | {"learning-curve": "4,8"}).get(scheme)
    settings = {"schemes": scheme, "train": train, "folds": 4 if scheme == "blockwise" else None}
    scores = run(datasets, ["auto", "auto-adaptive"], **settings).scores
    scored = scores[scores["status"] == "ok"]
    assert len(scored) >= len(scores) / 2 and "failed" not in set(scores["status"])
    return scored.pivot_table("accuracy", "subject", "pipeline")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_noise_scores_at_chance_under_every_scheme(scheme):
    means = np.concatenate([on_noise(scheme, seed) for seed in range(2)]).mean(axis=0)
    assert means == pytest.approx([0.5, 0.5], abs=0.125)  # three standard errors of 144 trials


def versions(results):
    return {entry["name"]: entry["built_in"] for entry in results.manifest["pipelines"]}


def test_results_record_the_version_and_their_plan_keeps_to_it(tmp_path):
    names = ["auto", "auto-v2", "auto-v1", "auto-adaptive"]
    results = run(write_study(tmp_path), names, subjects=1, folds=2, out=tmp_path / "out")
    assert list(versions(results).values()) == ["auto-v2", "auto-v2", "auto-v1", "auto-adaptive-v2"]
    assert "auto: {base: auto-v2}" in (tmp_path / "out/provenance/plan.yaml").read_text("utf-8")
    auc = results.scores.groupby("pipeline")["roc_auc"].mean()
    assert auc["auto"] == auc["auto-v2"] != auc["auto-v1"]


@pytest.mark.slow
def test_results_from_before_there_were_versions_are_the_first_ones(tmp_path):
    card, out = write_study(tmp_path), tmp_path / "out"
    first = run(card, {"auto": {"base": "auto-v1"}}, folds=2, out=out).manifest["pipelines"][0]
    manifest = json.loads((out / "manifest.json").read_bytes())
    manifest["pipelines"][0]["built_in"] = "auto"
    (out / "manifest.json").write_text(json.dumps(manifest), "utf-8")
    assert pipeline_hash(manifest["pipelines"][0]) == pipeline_hash(first)  # so its audits hold
    assert versions(mibench.load_results(out)) == {"auto": "auto-v1"}
    assert set(mibench.verify(out)["verdict"]) == {"agrees"}
    joined = run(card, "auto", folds=2, subjects=1, out=out, append=True)
    assert versions(joined) == {"auto (earlier)": "auto-v1", "auto": "auto-v2"}


def test_names_alone_give_the_positions_that_a_run_uses():
    assert auto(info=mne.create_info(NAMES, 100, "eeg"))[-1].positions == auto()[-1].positions
    lettered = make_info([f"{row}{n}" for row in "ABCD" for n in range(1, 33)], 100.0)
    chosen = mne.pick_info(lettered, [lettered.ch_names.index(name) for name in ("C3", "C4")])
    assert auto(info=chosen)[-1].positions == (None, None)

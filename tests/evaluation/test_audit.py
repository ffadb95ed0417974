"""The audit's tests against independent references, their false alarms, and the command."""

import json
from itertools import combinations

import numpy as np
import pytest
from recordings import make_raw, make_trials, save, write_card
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from typer.testing import CliRunner

import mibench
from mibench.analyses.audit._order import _law_of_stretches, check_order
from mibench.analyses.audit._quick_csp import QuickMultiCSP
from mibench.analyses.audit._ridge import decode, out_of_fold_weights
from mibench.analyses.audit._shuffles import Shuffler
from mibench.cli._app import app
from mibench.estimators import MultiCSP, TrialCovariances
from mibench.paradigms._trials import TrialIndex
from mibench.pipelines._fitting import Fitter
from mibench.schemes._folds import Fold


def arrays(X, y, **keys):
    return mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", **keys)


def permutation_rows(dataset, **options):
    options = {"pipelines": "multi-csp", "permutations": 19} | options
    return mibench.audit(datasets=[dataset], **options).query("check == 'permutation'")


def order_of(labels, runs=None, groups=None, sessions=None):
    size = len(labels)
    columns = {
        "task": list(labels),
        "run": [0] * size if runs is None else list(runs),
        "group": list(range(size) if groups is None else groups),
        "session": [0] * size if sessions is None else list(sessions),
    }
    index = TrialIndex(100.0, [], columns, [], {}, [], {}, [], [])
    return check_order(index, {name: [name] for name in sorted(set(labels))})


@pytest.mark.slow
def test_permutation_rejects_about_5_percent_of_200_sets_of_noise():
    random = np.random.default_rng(0)
    y = np.concatenate([random.permutation(20) % 2 for _ in range(200)])
    noise = arrays(random.normal(0, 10, (4000, 3, 30)), y, subjects=np.arange(4000) // 20)
    rows = permutation_rows(noise, folds=3)
    assert len(rows) == 200 and rows["applicable"].all()
    assert 3 <= (~rows["flagged"]).sum() <= 16  # the central 97% of Binomial(200, 0.05)
    assert rows["p"].mean() == pytest.approx(0.525, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["within-session", "cross-run", "forward", "cross-subject"])
def test_the_tested_score_is_the_runs_own_and_a_real_effect_is_significant(scheme):
    X, y = make_trials(160)
    X[y == "left_hand", 0] *= 1.15
    number = np.arange(160)
    dataset = arrays(X, y, subjects=number // 80, sessions=number // 40 % 2, runs=number // 20)
    scores = mibench.run(datasets=[dataset], pipelines="multi-csp", schemes=scheme).scores
    rows = permutation_rows(dataset, schemes=scheme)
    assert list(rows["score"]) == pytest.approx(list(scores.groupby("subject")["score"].mean()))
    assert list(rows["value"]) == [0.05, 0.05] and not rows["flagged"].any()


@pytest.mark.slow
def test_every_shuffle_is_fitted_anew_on_stratified_folds():
    seen = []

    class Spy(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            seen.append((X[:, 0, 0].tobytes() + y.tobytes(), tuple(np.bincount(y))))
            return self

        def predict(self, X):
            return np.zeros(len(X), dtype=int)

    dataset = arrays(*make_trials(40), runs=np.arange(40) // 20)
    for options, fits, counts in [({}, 100, (16, 16)), ({"test": "run=1"}, 20, (10, 10))]:
        seen.clear()
        rows = permutation_rows(dataset, pipelines=Spy(), **options)
        assert len({fit for fit, _ in seen[:fits]}) == fits
        assert {count for _, count in seen[:fits]} == {counts}
        assert rows["p"].item() == 1 and rows["flagged"].item()


@pytest.mark.parametrize(("classes", "channels", "average"), [(2, 9, 0), (3, 9, 1), (4, 3, 0)])
def test_the_quick_multi_csp_decides_as_the_estimator_does(classes, channels, average):
    random = np.random.default_rng(0)
    X = random.normal(0, 10, (41, channels, 50)) * random.uniform(0.5, 2, (41, channels, 1))
    covariances = TrialCovariances().transform(X - average * X.mean(axis=1, keepdims=True))
    y, rows = random.permutation(41) % classes, np.arange(41)
    folds = [Fold(rows[rows % 4 != n], rows[rows % 4 == n]) for n in range(4)]
    plain = Fitter(MultiCSP(), classes, 0).predict(covariances, y, folds)
    quick = QuickMultiCSP.of(MultiCSP(), covariances).decisions(y, folds)
    assert quick == pytest.approx(np.array(plain["decision"]), abs=1e-9)
    assert list(quick.argmax(axis=1)) == plain["predicted"]
    covariances[:20, 0] = covariances[:20, :, 0] = 0  # a channel that only some folds would have
    assert QuickMultiCSP.of(MultiCSP(), covariances) is None


def test_shuffles_keep_to_runs_and_cues():
    random = np.random.default_rng(0)
    cues = np.repeat(np.arange(12), [2, 3, 4] * 4)
    labels, runs = cues % 2, cues // 6
    donors = Shuffler(labels, cues, runs.tolist()).draw(200, random)
    assert (runs[donors] == runs).all()
    for cue in range(12):
        own = labels[donors][:, cues == cue]
        assert (own == own[:, :1]).all() and 0.35 < own.mean() < 0.65
    paired = np.arange(20) % 2
    drawn = paired[Shuffler(paired, np.arange(20) // 2, [0] * 20).draw(200, random)]
    assert (drawn[:, ::2] != drawn[:, 1::2]).all() and 0.45 < drawn[:, ::2].mean() < 0.55


def test_a_class_for_each_run_cannot_be_shuffled_and_is_flagged_as_order():
    X, y = make_trials(40)
    rows = mibench.audit(datasets=[arrays(X, y, runs=y)], permutations=19).set_index("check")
    assert not rows.loc["permutation", "applicable"]
    assert "one class only" in rows.loc["permutation", "message"]
    assert rows.loc["order", "flagged"] and "of their own" in rows.loc["order", "message"]


def test_a_failing_pipeline_stops_no_other_and_is_not_passed():
    def broken():
        raise RuntimeError("no such model")

    rows = permutation_rows(arrays(*make_trials()), pipelines=[broken, "multi-csp"])
    assert list(rows["applicable"]) == [False, True] and "no such model" in rows["message"].iloc[0]


def test_the_law_of_stretches_is_that_of_all_arrangements():
    counts = [1 + np.sum(np.diff(places) > 1) for places in combinations(range(10), 4)]
    assert _law_of_stretches(4, 10) == pytest.approx(np.bincount(counts) / len(counts))


def test_order_tells_designs_apart():
    assert "order may have been lost" in order_of("a" * 6 + "b" * 6).message
    assert "in blocks" in order_of(("a" * 5 + "b" * 5) * 6).message
    assert "early" in order_of("ra" * 20 + "rb" * 20).message
    assert order_of("ab" * 40 + "a" * 20 + "b" * 20, sessions=np.arange(120) // 40).flagged
    assert not order_of("ab" * 200).flagged
    assert not order_of("abba" * 10, runs=range(40)).flagged  # a file for each trial
    sliced = np.repeat(list("abba" * 5), 8)
    assert order_of(sliced).flagged and not order_of(sliced, groups=np.arange(160) // 8).flagged


@pytest.mark.slow
def test_order_does_not_cry_wolf():
    random = np.random.default_rng(0)
    for _ in range(500):
        classes, each, days = random.integers([2, 8, 1], [6, 40, 5])
        labels = np.concatenate([random.permutation(classes * each) % classes for _ in range(days)])
        assert not order_of(labels, sessions=np.repeat(range(days), classes * each)).flagged


def test_the_controls_classifier_is_ridge_regression_refitted_in_each_fold():
    random = np.random.default_rng(0)
    X, y, folds = random.normal(size=(30, 5)), random.normal(size=30), np.arange(30) % 4
    plain = cross_val_predict(Ridge(alpha=1), X, y, cv=PredefinedSplit(folds))
    means = cross_val_predict(DummyRegressor(), X, y, cv=PredefinedSplit(folds))
    assert out_of_fold_weights(X @ X.T, folds, np.zeros(30)) @ y == pytest.approx(plain - means)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "runs", "channels", "sets"),
    [
        ("abcd" * 5, 1, 128, 8),
        ("abcd", 5, 16, 30),
        ("abab", 6, 16, 30),
        ("a" * 14 + "bbb" + "ccc", 1, 16, 30),
        ("abcdefgh" * 2, 1, 16, 30),
    ],
)
def test_the_controls_score_at_chance_on_noise(labels, runs, channels, sets):
    random, size = np.random.default_rng(0), len(labels) * runs
    y = np.concatenate([random.permutation(list(labels)) for _ in range(sets * runs)])
    names = ["Fp1", "Fp2", "T7", "T8", *(f"e{n}" for n in range(channels - 4))]
    number = np.arange(len(y))
    places = {"subjects": number // size, "runs": number // len(labels) % runs}
    X = random.normal(0, 10, (len(y), channels, 150))
    dataset = arrays(X, y, channels=names, start=-1, window=[0, 0.45], **places)
    rows = mibench.audit(datasets=[dataset], pipelines="dummy", permutations=0)
    for check in ("pre-cue", "muscle", "eyes"):
        own = rows[rows["check"] == check]
        assert own["applicable"].all() and own["flagged"].sum() <= 2
        assert own["value"].mean() == pytest.approx(1 / len(set(labels)), abs=0.4 / sets**0.5)


@pytest.mark.slow
def test_the_controls_keep_their_rate_with_slices_and_unequal_runs():
    random = np.random.default_rng(0)
    cues = np.repeat(np.arange(20), 2)
    labels, runs = np.array([0] * 7 + [1] * 3 + [0] * 3 + [1] * 7)[cues], cues // 10
    p = np.array(
        [
            decode([random.normal(size=(20, 4))[cues] + 5 * runs[:, None]], labels, cues, runs, n)[
                1
            ]
            for n in range(200)
        ]
    )
    assert np.sum(p <= 0.01) <= 6 and p.mean() == pytest.approx(0.5, abs=0.06)


def test_every_run_warns_of_order_and_duplicates():
    X, y = make_trials(40)
    X[1] = X[0]
    dataset = arrays(X, np.sort(y))
    with pytest.warns(mibench.MibenchWarning):
        manifest = mibench.run(datasets=[dataset], pipelines="dummy").manifest
    said = " ".join(entry["message"] for entry in manifest["warnings"])
    assert "recording order" in said and "duplicates" in said
    rows = mibench.audit(datasets=[dataset], permutations=0).set_index("check")
    assert (
        rows.loc["duplicates", "value"] == 2 and rows.loc[["order", "duplicates"], "flagged"].all()
    )


@pytest.mark.slow
def test_the_command_saves_merges_and_reuses(tmp_path, monkeypatch):
    for subject in (1, 2):
        save(make_raw(seed=subject), tmp_path / f"S{subject}_raw.fif")
    card, out = write_card(tmp_path, files="S{subject}_raw.fif"), tmp_path / "out"
    refreshed = []
    monkeypatch.setattr("mibench.report._page.refresh_page", refreshed.append)

    def command(*more):
        flags = ["--dataset", card, "--pipeline", "multi-csp", "--permutations", 19, "--out", out]
        result = CliRunner().invoke(app, ["audit", *map(str, flags), *more])
        assert result.exit_code == 0, result.output
        return result.stdout

    rows = json.loads(command("--json"))
    assert rows == json.loads((out / "audit.json").read_text()) and len(rows) == 12
    assert not refreshed
    results = mibench.run(datasets=[card], pipelines="dummy", out=out)
    assert {(row["subject"], row["hash"]) for row in rows} == {
        (entry["subject"], entry["hash"]) for entry in results.manifest["trials"]
    }
    with monkeypatch.context() as patch:
        patch.setattr("mibench.data._source.read_recording", None)
        text = command("--subjects", "2")
    assert text.startswith("Study, left_hand vs right_hand: ") and refreshed == [out]
    assert "n/a      subject 2: Not checked. No channel is EOG" in text
    again = json.loads((out / "audit.json").read_text())
    assert sorted(again, key=str) == sorted(rows, key=str)
    (out / "audit.json").write_text('{"mine": 1}')
    with pytest.raises(mibench.InputError, match="not mibench's"):
        mibench.audit(datasets=[card], out=out)

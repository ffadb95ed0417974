"""Figures for one subject, from a real run on small recordings."""

import numpy as np
import pandas as pd
import pytest
from recordings import make_raw, write_study
from scipy import stats
from sklearn import metrics
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.stats import compare_within_subject, per_class, per_subject


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    card = write_study(folder, subjects=2, runs=2, markers=("T1", "T2", "T1") * 5)
    mibench.run(datasets=card, pipelines=["csp-lda", "multi-csp"], repeats=2, out=folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def results(folder):
    return mibench.load_results(folder)


def test_the_corrected_t_test_equals_its_formula(results, folder):
    trials = results.predictions.query("subject == '2'")
    hits = trials["true"].eq(trials["predicted"])
    folds = hits.groupby([trials[name] for name in ("pipeline", "repeat", "fold")]).mean()
    gains = folds["csp-lda"] - folds["multi-csp"]
    t = gains.mean() / np.sqrt(gains.var() * (1 / 10 + 6 / 24))
    found = results.compare("pipeline", "csp-lda", "multi-csp", within_subject=True)
    assert list(found["subject"]) == ["1", "2"]
    assert "repeated folds" in found["note"][1]
    assert (found["t"][1], found["p"][1]) == pytest.approx((t, 2 * stats.t.sf(abs(t), 9)))
    printed = CliRunner().invoke(app, ["compare", str(folder), "--within-subject"]).stdout
    assert all(text in printed for text in ("subject 2", "Corrected", f"{abs(t):.4f}"))


def test_different_folds_are_refused(results):
    moved = results.predictions.copy()
    moved.loc[moved["pipeline"] == "csp-lda", "fold"] += 1
    moved["fold"] %= 5
    with pytest.raises(mibench.InputError, match="same trials and folds"):
        compare_within_subject(moved, results.scores)


def test_recall_and_precision_equal_scikit_learn(results):
    table = results.per_class().set_index(["pipeline", "subject"]).sort_index()
    for key, trials in results.predictions.groupby(["pipeline", "subject"]):
        precision, recall, *_ = metrics.precision_recall_fscore_support(
            trials["true"], trials["predicted"], zero_division=np.nan
        )
        np.testing.assert_allclose(table.loc[key, ["precision", "recall"]].T, [precision, recall])
    one_answer = pd.DataFrame({"subject": 1, "true": list("ab"), "predicted": "a"})
    np.testing.assert_array_equal(per_class(one_answer)["precision"], [0.5, np.nan])


def test_repeats_add_no_trials_and_missing_scores_come_from_predictions(results):
    assert set(results.per_subject()["n_trials"]) == {30}
    assert set(results.scores["trial_seconds"]) == {np.diff(make_raw().annotations.onset)[0]}
    found = per_subject(results.scores.assign(kappa=np.nan), results.predictions).iloc[-1]
    trials = results.predictions.query("pipeline == @found.pipeline and subject == @found.subject")
    assert found.kappa == pytest.approx(metrics.cohen_kappa_score(trials.true, trials.predicted))


@pytest.mark.parametrize(
    ("n_trials", "n_classes", "rate", "accuracy", "balanced", "threshold", "above", "usable"),
    [
        ([40], 2, 0.5, 0.65, 0.65, 0.65, True, False),
        ([50, 50], 2, 0.5, 0.7, 0.7, 0.59, True, True),
        ([25, 100], 2, 0.5, 0.59, 0.59, 0.6, False, False),  # worth 80 trials
        ([40], 4, 0.25, 0.39, 0.39, 0.4, False, None),
        ([100], 2, 0.8, 0.8, 0.5, 0.87, False, False),  # always naming the larger class
    ],
)
def test_thresholds_usability_and_bits(
    n_trials, n_classes, rate, accuracy, balanced, threshold, above, usable
):
    cells = pd.DataFrame({"subject": 1, "session": range(len(n_trials)), "n_trials": n_trials})
    cells = cells.assign(
        n_classes=n_classes, chance_level=rate, accuracy=accuracy, balanced_accuracy=balanced
    )
    (found,) = per_subject(cells.assign(trial_seconds=5.0)).to_dict("records")
    assert found["chance_threshold"] == pytest.approx(threshold)
    assert (found["above_threshold"], found["usable"]) == (above, usable)
    errors = [(1 - balanced) / (n_classes - 1)] * (n_classes - 1)
    bits = np.log2(n_classes) - stats.entropy([balanced, *errors], base=2)
    assert (found["bits_per_trial"], found["bits_per_minute"]) == pytest.approx((bits, 12 * bits))
    assert per_subject(cells)["bits_per_minute"].isna().all()


def test_bits_are_wolpaws_on_the_mean_of_the_sessions():
    cells = pd.DataFrame({"subject": 1, "session": [1, 2], "balanced_accuracy": [0.45, 0.95]})
    cells = cells.assign(n_classes=2, trial_seconds=[4.0, 6.0], pipeline="x")
    bits = 1 + 0.7 * np.log2(0.7) + 0.3 * np.log2(0.3)
    found = per_subject(cells).iloc[0]
    assert (found.bits_per_trial, found.bits_per_minute) == pytest.approx((bits, 12 * bits))
    both = pd.concat([cells, cells.assign(pipeline="y")])
    assert mibench.compare(both, metric="bits_per_trial")["mean_a"][0] == pytest.approx(bits)
    guessing = cells.assign(balanced_accuracy=np.nan, accuracy=0.8, chance_level=0.8)
    assert per_subject(guessing)["bits_per_trial"].isna().all()


def test_results_without_a_score_give_empty_tables(results):
    nothing = mibench.Results(
        results.scores.assign(status="skipped"), results.predictions[:0], results.manifest
    )
    assert all(
        t.empty for t in (nothing.per_subject(), nothing.per_class(), nothing.friedman_ranks())
    )


def test_a_notebook_shows_names_as_text(results):
    scores = results.scores.replace({"csp-lda": "<script>", "Study": "<b>"}).assign(simulated=True)
    page = mibench.Results(scores, results.predictions, results.manifest)._repr_html_()
    assert all(text in page for text in ("<table", "&lt;script&gt;", "&lt;b&gt;", "SIMULATED"))
    assert "<script>" not in page

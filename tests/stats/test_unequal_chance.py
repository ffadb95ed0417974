"""No winner is declared on a metric whose chance differs between the two sides."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import mibench
from mibench import MibenchWarning
from mibench.cli._app import app
from mibench.stats import compare, leaderboard, meta_analysis

X = np.array([0.81, 0.66, 0.74, 0.92, 0.58, 0.77])
Y = np.array([0.72, 0.69, 0.61, 0.85, 0.55, 0.70])
FIGURES = ["t", "p", "p_adjusted", "p_permutation", "p_wilcoxon", "p_equivalence", "dz", "ci"]

pytestmark = pytest.mark.filterwarnings("error::mibench.MibenchWarning")


def side(balanced, chance, **labels):
    figures = {"accuracy": balanced + (chance - 0.5) / 4, "balanced_accuracy": balanced}
    return pd.DataFrame({"subject": range(6), **figures, "chance_level": chance, **labels})


def test_a_dummy_does_not_win_on_the_unbalanced_contrast():
    y = np.tile(np.repeat(["a", "b", "c"], [12, 12, 28]), 6)
    trials = np.random.default_rng(0).normal(0, 10, (len(y), 2, 32))
    subjects = np.repeat(np.arange(6) + 1, 52)
    dataset = mibench.dataset_from_arrays(trials, y, sfreq=64, unit="uV", subjects=subjects)
    with pytest.warns(MibenchWarning):
        results = mibench.run(
            datasets=[dataset], pipelines=["dummy"], contrasts=["a,b", "a,c"], metric="accuracy"
        )
        (row,) = results.compare("contrast", "a,c", "a,b").itertuples()
    assert (row.metric, row.difference, row.p) == ("balanced_accuracy", 0, 1)
    assert not results.leaderboard()["above_chance"].any()


@pytest.mark.parametrize("by", ["contrast", "session", "dataset", "pipeline", "cap"])
def test_balanced_accuracy_is_tested_instead(by):
    table = pd.concat([side(X, 0.5, **{by: "one"}), side(Y, 0.8, **{by: "two"})])
    test = stats.ttest_ind(X, Y, equal_var=False) if by == "dataset" else stats.ttest_rel(X, Y)
    with pytest.warns(MibenchWarning, match=r"Chance differs .*\(0.500 and 0.800\)"):
        (row,) = compare(table, by).itertuples()
    assert (row.a, row.metric, row.in_place_of) == ("one", "balanced_accuracy", "accuracy")
    assert row.p == pytest.approx(test.pvalue)
    assert f"{X.mean():.3f} against {Y.mean() + 0.075:.3f}" in row.note

    with pytest.warns(MibenchWarning, match="no winner"):
        both = compare(table, by, metric="accuracy", margin=0.1)
    assert list(both["metric"]) == ["accuracy", "balanced_accuracy"]
    assert list(both["chance_differs"]) == [True, False]
    assert both["difference"][0] == pytest.approx(X.mean() - Y.mean() - 0.075)
    assert both.loc[0, FIGURES].isna().all()
    assert both["p_adjusted"][1] == pytest.approx(test.pvalue)


@pytest.mark.parametrize("column", ["accuracy", "score"])
def test_a_table_without_balanced_accuracy_has_no_winner(column, tmp_path):
    table = pd.concat([side(X, 0.5, contrast="a,b"), side(X, 0.8, contrast="a,c")])
    table = table.drop(columns="balanced_accuracy").rename(columns={"accuracy": column})
    table[[column, "chance_level"]] *= 100
    table.to_csv(path := tmp_path / "scores.csv", index=False)
    command = ["compare", str(path), "--by", "contrast"]
    (row,) = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert [row[name] for name in FIGURES] == [None] * len(FIGURES)
    printed = CliRunner().invoke(app, command)
    assert "not all of these scores have a balanced_accuracy" in printed.stdout
    assert "Warning: " in printed.stderr


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy"])
def test_kappa_is_tested_where_the_numbers_of_classes_differ(metric):
    table = pd.concat(
        [side(X, 0.5, contrast="a,b", kappa=Y), side(Y, 0.5, contrast="a,b,c", kappa=X)]
    )
    with pytest.warns(MibenchWarning, match="classes differ"):
        both = compare(table, "contrast", "a,b", "a,b,c", metric=metric)
    assert list(both["metric"]) == [metric, "kappa"]
    np.testing.assert_allclose(both["t"], [np.nan, stats.ttest_rel(Y, X).statistic])


def test_only_a_gap_that_can_matter_changes_the_metric():
    def metric(first, second):
        table = pd.concat([first.assign(contrast="a,b"), second.assign(contrast="a,c")])
        return compare(table.assign(n_trials=40), "contrast")["metric"].item()

    assert metric(side(X + 0.05, 0.5), side(Y, 20 / 39)) == "accuracy"  # one trial was dropped
    assert metric(side(X, 0.8), side(Y, 0.8)) == "accuracy"
    guessing = side(np.full(6, 0.5), 0.5), side(np.full(6, 0.5), 20 / 39).assign(accuracy=20 / 39)
    crossed = side(X, np.tile([0.5, 0.7], 3)), side(Y, np.tile([0.7, 0.5], 3))
    for sides in (guessing, crossed):
        with pytest.warns(MibenchWarning, match="Chance differs"):
            assert metric(*sides) == "balanced_accuracy"


def test_accuracy_is_not_pooled_over_datasets_either():
    table = pd.concat(
        side(scores**power, chance, contrast=contrast, dataset=str(power))
        for power in (1, 2, 3)
        for scores, chance, contrast in ((X, 0.5, "a,b"), (Y, 0.8, "a,c"))
    )
    with pytest.warns(MibenchWarning):
        pooled = meta_analysis(compare(table, "contrast", metric="accuracy")).set_index("metric")
    assert pooled["k"].to_dict() == {"accuracy": 0, "balanced_accuracy": 3}
    assert "chance differs" in pooled["note"]["accuracy"]


def test_a_pipeline_with_another_chance_level_is_not_ranked():
    sides = [side(X, 0.5, pipeline="x"), side(Y, 0.5, pipeline="y"), side(X, 0.8, pipeline="z")]
    board = leaderboard(pd.concat(sides)).set_index("pipeline")
    assert board["rank"].dropna().to_dict() == {"x": 1, "y": 2}

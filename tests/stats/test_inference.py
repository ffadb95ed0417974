"""Each test against an independent one, and its false alarms where there is nothing to find."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.model_selection import StratifiedKFold
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttost_ind, ttost_paired
from typer.testing import CliRunner

from mibench import InputError
from mibench._errors import MibenchWarning
from mibench.cli._app import app
from mibench.cli._tables import print_leaderboard
from mibench.plans._comparisons import Claim
from mibench.stats import (
    _across_datasets,
    _tests,
    compare,
    friedman_ranks,
    leaderboard,
    meta_analysis,
)
from mibench.studies._claims import examine

X = np.array([0.81, 0.66, 0.74, 0.92, 0.58, 0.77])
Y = np.array([0.72, 0.69, 0.61, 0.85, 0.55, 0.70])
NULLS = 1000
MOST_ALARMS = 0.065  # 5% and two standard errors


def rows(pipeline, values, column="score", **labels):
    subjects = np.arange(len(values)) + 1
    return pd.DataFrame({"subject": subjects, "pipeline": pipeline, column: values, **labels})


def studies(gains, **labels):
    rng = np.random.default_rng(1)
    return pd.concat(
        rows(name, 0.6 + shift + rng.normal(0, 0.03, 6 + index), dataset=f"D{index}", **labels)
        for index, gain in enumerate(gains)
        for name, shift in (("x", gain), ("y", 0), ("z", -0.02))
    )


@pytest.mark.parametrize(("n", "levels"), [(6, 4), (8, 6), (12, 10**9), (45, 10**9), (80, 9)])
def test_wilcoxon_equals_scipy_and_rounding_breaks_no_tie(n, levels):
    whole = np.random.default_rng(n).integers(-levels, levels + 1, n)
    base = np.linspace(0.4, 0.7, n)
    table = pd.concat([rows("x", base + whole / levels / 7), rows("y", base)])
    assert compare(table, "pipeline")["p_wilcoxon"][0] == pytest.approx(stats.wilcoxon(whole)[1])


def test_equivalence_equals_statsmodels():
    table = pd.concat([rows("x", X), rows("y", Y)])
    found = compare(table, "pipeline", "y", "x", margin=0.1).iloc[0]
    assert found.p_equivalence == pytest.approx(ttost_paired(Y, X, -0.1, 0.1)[0])
    groups = pd.concat([rows("x", X, dataset="A"), rows("x", Y[:4], dataset="B")])
    expected = ttost_ind(X, Y[:4], -0.2, 0.2, usevar="unequal")[0]
    assert compare(groups, "dataset", margin=0.2)["p_equivalence"][0] == pytest.approx(expected)
    same = compare(pd.concat([rows("x", X), rows("y", X)]), "pipeline", margin=0.05).iloc[0]
    assert (same.p_equivalence, same.p_wilcoxon) == (1 / 64, 1)
    for margin in (0, -0.1, 5, float("nan")):
        with pytest.raises(InputError, match="margin"):
            compare(table, "pipeline", margin=margin)


@pytest.mark.parametrize(
    ("spread", "verdict"), [(1, "holds within ±0.05"), (9, "not contradicted")]
)
def test_a_claim_of_no_difference_needs_equivalence(spread, verdict):
    noise = spread * np.array([0.01, -0.02, 0.02, -0.01, 0.005, 0.0])
    table = pd.concat([rows("x", Y + noise, "accuracy"), rows("y", Y, "accuracy")])
    claim = Claim(text="", a="x", b="y", expect="same", margin=0.05)
    [finding] = examine(claim, table.assign(contrast="l,r", band="8-30"))
    assert finding.verdict == f"{verdict} at p < 0.05"


@pytest.mark.slow
def test_holm_equals_statsmodels():
    p = np.random.default_rng(0).uniform(size=12).round(1) ** 3
    adjusted = _tests.holm(np.r_[np.nan, p])
    np.testing.assert_allclose(adjusted, np.r_[np.nan, multipletests(p, method="holm")[1]])


def test_bits_are_offered_and_compared_when_class_counts_differ():
    table = pd.concat(
        rows("x", np.full(6, value), "accuracy", contrast=contrast)
        for value, contrast in ((0.9, "a,b"), (0.7, "a,b,c,d"), (0.1, "a,b,c"))
    )
    with pytest.warns(MibenchWarning, match="no winner"):
        assert compare(table, "contrast")["note"].str.contains("kappa or bits_per_trial").all()
    found = compare(table, "contrast", "a,b", metric="bits_per_trial")
    assert found["mean_a"][0] == pytest.approx(1 - stats.entropy([0.9, 0.1], base=2))
    assert list(found["mean_b"]) == pytest.approx([0, 2 - stats.entropy([7, 1, 1, 1], base=2)])
    assert not found["note"].str.contains("scale").any()
    with pytest.raises(InputError, match="fractions"):
        compare(table.assign(accuracy=85.0), "contrast", metric="bits_per_trial")


def test_meta_analysis_equals_its_formulas():
    scores = studies([-0.04, 0.1, 0.05, 0.2]).query("pipeline != 'z'")
    wide = scores.pivot_table("score", ["dataset", "subject"], "pipeline")
    gains = (wide["x"] - wide["y"]).groupby("dataset")
    y, v = gains.mean(), gains.sem() ** 2

    def q(tau2):
        return np.sum((y - np.average(y, weights=1 / (v + tau2))) ** 2 / (v + tau2))

    tau2 = optimize.brentq(lambda tau2: q(tau2) - 3, 0, 1)
    mean, error = np.average(y, weights=1 / (v + tau2)), np.sum(1 / (v + tau2)) ** -0.5
    (found,) = meta_analysis(compare(scores, "pipeline")).itertuples()
    assert (found.a, found.k) == ("x", 4)
    assert (found.estimate, found.tau2, found.i2, found.p) == pytest.approx(
        (mean, tau2, 1 - 3 / q(0), 2 * stats.t.sf(mean / error, 3)), rel=1e-4
    )
    assert (found.ci_low, found.ci_high) == pytest.approx(
        stats.t.interval(0.95, 3, mean, error), rel=1e-3
    )


@pytest.mark.slow
def test_friedman_equals_scipy_on_equal_sets():
    scores = studies([-0.04, 0.1, 0.05, 0.2])
    means = scores.pivot_table("score", "dataset", "pipeline")
    found = friedman_ranks(pd.concat([scores, rows("once", X, dataset="D0")]))
    assert dict(zip(found["pipeline"], found["mean_rank"], strict=True)) == pytest.approx(
        means.rank(axis=1, ascending=False).mean().to_dict()
    )
    assert found["p"][0] == pytest.approx(stats.friedmanchisquare(*means.to_numpy().T).pvalue)
    assert "once" in found["note"][0]
    assert friedman_ranks(studies([0.1] * 4).query("pipeline != 'z'"))["p"][0] == 2 / 16


@pytest.mark.slow
@pytest.mark.parametrize(
    "pool", [friedman_ranks, lambda s, **more: meta_analysis(compare(s, "pipeline"), **more)]
)
def test_a_dataset_counts_once_and_unlike_ones_stay_apart(pool):
    one = studies([0.1, 0.02, 0.05], contrast="a,b", scheme="holdout", simulated=False)
    doubled = pool(pd.concat([one, one.assign(contrast="a,c")]))
    np.testing.assert_allclose(doubled[["k", "p"]], pool(one)[["k", "p"]])
    assert set(pool(one, cohorts={"D0": "lab", "D1": "lab"})["k"]) == {2}
    for change in ({"simulated": True}, {"scheme": "forward"}):
        other = one.assign(dataset=one["dataset"] + "b", **change)
        assert list(pool(pd.concat([one, other]))["k"]) == [3] * 6


def test_intervals_stay_in_range():
    for metric, low in (("accuracy", 0), ("kappa", -1)):
        wide = leaderboard(rows("x", [0.3, 0.99], metric=metric)).iloc[0]
        assert (wide.ci_low, wide.ci_high) == (low, 1)
        assert isinstance(wide.ci_high, float)


def test_other_folds_are_neither_ranked_nor_paired():
    hashes = list("abcdef")
    scores = pd.concat(
        [
            rows("x", X, split_hash=hashes),
            rows("y", Y, split_hash=hashes),
            rows("odd", X + 0.05, split_hash=hashes[::-1]),
        ]
    )
    board = leaderboard(scores).set_index("pipeline")
    assert board["rank"].dropna().to_dict() == {"x": 1, "y": 2}
    assert "other trials or folds" in board["reason"]["odd"]
    with pytest.warns(MibenchWarning, match="same trials and folds"):
        assert len(compare(scores, "pipeline")) == 1
    with pytest.raises(InputError, match="same trials and folds"):
        compare(scores, "pipeline", "x", "odd")


def test_the_terminal_gives_each_reason_once(capsys):
    outcomes = [("x", "ok", ""), ("y", "ok", ""), ("bad", "failed", "It broke.")]
    outcomes += [("n1", "skipped", "No C3."), ("n2", "skipped", "No C3.")]
    print_leaderboard(
        pd.concat(
            rows(name, X, status=status, reason=reason, band=band)
            for (name, status, reason), band in product(outcomes, ["8-13", "8-30"])
        )
    )
    printed = capsys.readouterr().out
    assert [printed.count(text) for text in ("It broke.", "No C3.", "n1, n2", "*1")] == [1, 1, 1, 4]


def test_a_csv_as_moabb_writes_it_is_compared_and_pooled(tmp_path):
    sizes = {"samples": 144.0, "samples_test": 29.0, "n_classes": 2.0, "channels": 22}
    scores = studies([0.1, 0.02, 0.05], session="0train", n_sessions=1, time=0.2, **sizes)
    scores.astype({"score": "float32"}).to_csv(path := tmp_path / "results.csv")
    command = ["compare", str(path), "x", "y", "--margin", "0.2"]
    found = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    x, y = (scores.loc[scores.dataset.eq("D0") & scores.pipeline.eq(n), "score"] for n in "xy")
    assert found[0]["p"] == pytest.approx(stats.ttest_rel(x, y).pvalue, rel=1e-4)
    pooled = CliRunner().invoke(app, [*command, "--across-datasets"]).stdout
    assert f"{meta_analysis(compare(scores, 'pipeline', 'x', 'y'))['estimate'][0]:+.4f}" in pooled
    assert "TOST" in pooled
    assert CliRunner().invoke(app, [*command, "--within-subject"]).exit_code == 2


def null_scores(rng, n, pipelines=2):
    """Accuracies over 60 trials: people differ, and pipelines do not."""
    return rng.binomial(60, rng.uniform(0.55, 0.9, (n, 1)), (n, pipelines)) / 60


def null_p_values():
    rng = np.random.default_rng(0)
    for _ in range(NULLS):
        a, b = null_scores(rng, rng.integers(6, 20)).T
        paired = _tests.paired_test(a, b)
        yield {
            "t": paired.p,
            "flip": paired.p_permutation,
            "wilcoxon": paired.p_wilcoxon,
            "tost": _tests.paired_test(a + 0.05, b, margin=0.05).p_equivalence,
            "welch": _tests.welch_test(a, null_scores(rng, 7)[:, 0]).p,
        }


def null_across_datasets():
    rng = np.random.default_rng(0)
    for _ in range(NULLS):
        made, blocks = [], []
        for name in "ABCDEF"[: rng.integers(2, 7)]:
            scores = null_scores(rng, rng.integers(5, 30), 3) + rng.normal(0, 0.02, 3)
            a, b, _ = scores.T
            row = {"a": "x", "b": "y", "pair": "xy", "dataset": name, "margin": np.nan}
            made.append(vars(_tests.paired_test(a, b)) | row | {"difference": np.mean(a - b)})
            blocks.append((name, pd.Series(scores.mean(axis=0))))
        yield {
            "meta": _across_datasets._pool(made, {})["p"],
            "friedman": _across_datasets._friedman(blocks, {})[0]["p"],
        }


def null_cross_validation():
    """Nearest class mean on two sets of noise features, in five folds."""
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    folds = list(StratifiedKFold(5, shuffle=True, random_state=0).split(y, y))
    for _ in range(NULLS):
        features, accuracies = rng.normal(size=(60, 2, 4)), []
        for train, test in folds:
            means = np.array([features[train][y[train] == c].mean(axis=0) for c in (0, 1)])
            nearest = ((features[test, None] - means) ** 2).sum(axis=3).argmin(axis=1)
            accuracies.append((nearest == y[test, None]).mean(axis=0))
        yield {"corrected": _tests.corrected_test(*np.transpose(accuracies), 1 / 4, None).p}


@pytest.mark.slow
@pytest.mark.parametrize("null", [null_p_values, null_across_datasets, null_cross_validation])
def test_false_alarms_stay_near_five_percent(null):
    rates = (pd.DataFrame(null()) < 0.05).mean()
    assert rates.between(0.005, MOST_ALARMS).all(), rates

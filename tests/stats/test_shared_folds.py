"""Cross-subject intervals and tests, against their formula."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mibench.cli._tables import print_comparisons, print_leaderboard
from mibench.stats import compare, leaderboard

X = np.array([0.81, 0.66, 0.74, 0.92, 0.58, 0.77])
Y = np.array([0.72, 0.69, 0.61, 0.85, 0.55, 0.70])


def rows(values, **labels):
    usual = {"pipeline": "x", "scheme": "cross-subject"}
    return pd.DataFrame({"subject": range(len(values)), "accuracy": values, **usual | labels})


def error(values):
    return np.sqrt(values.var(ddof=1) * (1 / len(values) + 1 / (len(values) - 1)))


@pytest.mark.parametrize("scheme", ["cross-subject", "CrossSubject"])
def test_the_interval_is_widened_and_the_plain_one_kept(scheme, capsys):
    row = leaderboard(rows(Y, scheme=scheme)).iloc[0]
    plain = stats.ttest_1samp(Y, 0).confidence_interval()
    assert (row.ci_low, row.ci_high) == pytest.approx(stats.t.interval(0.95, 5, Y.mean(), error(Y)))
    assert (row.ci_low_plain, row.ci_high_plain) == pytest.approx(tuple(plain))
    print_leaderboard(rows(Y, scheme=scheme))
    assert f"{plain.low:.3f} to {plain.high:.3f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("by", "other"), [("pipeline", "y"), ("scheme", "cross-session"), ("contrast", "a,c")]
)
def test_paired_tests_are_corrected_if_either_side_shares_subjects(by, other, capsys):
    table = pd.concat([rows(X, contrast="a,b"), rows(Y, **{"contrast": "a,b", by: other})])
    found = compare(table, by, margin=0.1)
    row, gain, plain = found.iloc[0], np.mean(X - Y), stats.ttest_rel(X, Y)
    assert row.p == pytest.approx(2 * stats.t.sf(gain / error(X - Y), 5))
    assert row.ci == pytest.approx(stats.t.interval(0.95, 5, gain, error(X - Y)))
    assert row.p_equivalence == pytest.approx(stats.t.sf((0.1 - gain) / error(X - Y), 5))
    assert (row.t_plain, row.p_plain, *row.ci_plain) == pytest.approx(
        (plain.statistic, plain.pvalue, *plain.confidence_interval())
    )
    print_comparisons(found)
    assert f"plain t = {plain.statistic:.4f}" in capsys.readouterr().out


def test_welchs_test_is_corrected_on_each_side():
    row = compare(pd.concat([rows(X, dataset="A"), rows(Y[:4], dataset="B")]), "dataset").iloc[0]
    sides = [(v.mean(), error(v) * np.sqrt(len(v)), len(v)) for v in (X, Y[:4])]
    expected = stats.ttest_ind_from_stats(*sides[0], *sides[1], equal_var=False)
    assert row.p == pytest.approx(expected.pvalue)
    assert row.p_plain == pytest.approx(stats.ttest_ind(X, Y[:4], equal_var=False).pvalue)

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mibench import InputError
from mibench._errors import MibenchWarning
from mibench.cli._tables import comparisons_json, print_comparisons
from mibench.stats import _tests, compare

X = np.array([0.81, 0.66, 0.74, 0.92, 0.58, 0.77])
Y = np.array([0.72, 0.69, 0.61, 0.85, 0.55, 0.70])

WRITE, HANDS = "speech_write,left_hand", "right_hand,left_hand"
SPEECH, MOTOR = "ba,fo,le,ry", "left_hand,right_hand,left_foot,right_foot"
# Per-subject accuracies as the papers print them, in hundredths of a percent.
PRINTED = {
    ("Tong2023", "8-13", WRITE): [7632, 7345, 7046, 7053, 8351, 9134, 7387, 7965],
    ("Tong2023", "8-13", HANDS): [6834, 5836, 6245, 6658, 7577, 8943, 5837, 7385],
    ("Tong2023", "13-30", WRITE): [7121, 6843, 7157, 6549, 7864, 8991, 7052, 7536],
    ("Tong2023", "13-30", HANDS): [6556, 5395, 6657, 6054, 7378, 8508, 5595, 6939],
    ("Wang2013Mixed", "6-30", "left_hand,right_hand"): [8113, 7464, 7733, 7660, 7153, 7440],
    ("Wang2013Mixed", "6-30", "left_hand,yi_move"): [8252, 7933, 8476, 8667, 8826, 8328],
    ("Wang2013Mixed", "6-30", "right_hand,yi_move"): [8086, 8053, 8533, 8747, 8267, 8613],
    ("Jahangiri2018", "broad", SPEECH): [8500, 8050, 8730, 7800],
    ("Jahangiri2018", "broad", MOTOR): [8010, 6850, 8340, 7800],
}


def rows(values, first=1, column="score", **labels):
    return pd.DataFrame({"subject": np.arange(len(values)) + first, column: values, **labels})


def only(tables, *arguments, **options):
    (row,) = compare(pd.concat(tables), *arguments, **options).itertuples()
    return row


@pytest.fixture(scope="module")
def published():
    tables = [
        rows(np.divide(values, 1e4), column="accuracy", dataset=name, band=band, contrast=contrast)
        for (name, band, contrast), values in PRINTED.items()
    ]
    lone = rows([0.9129], 6, "accuracy", dataset="Tong2023", band="6-30", contrast=WRITE)
    return pd.concat([*tables, lone])


@pytest.mark.parametrize(
    ("band", "a", "b", "difference", "t", "df", "p", "dz"),
    [
        ("8-13", WRITE, HANDS, 0.0825, 4.8132, 7, 0.001937, 1.702),
        ("13-30", WRITE, HANDS, 0.0754, 4.9232, 7, 0.001707, 1.741),
        ("6-30", "left_hand,yi_move", "left_hand,right_hand", 0.082, 3.8504, 5, 0.011997, 1.572),
        ("6-30", "right_hand,yi_move", "left_hand,right_hand", 0.0789, 4.2235, 5, 0.0083, 1.724),
        ("broad", SPEECH, MOTOR, 0.052, 2.0792, 3, 0.129105, 1.04),
    ],
)
def test_the_papers_claims(published, band, a, b, difference, t, df, p, dz):
    everything = compare(published, "contrast")
    assert len(everything) == 6
    (found,) = everything.query("a == @a and b == @b and band == @band").itertuples()
    for row in (found, only([published], "contrast", a, b, where={"band": band})):
        figures = (
            round(row.difference, 4),
            round(row.t, 4),
            row.df,
            round(row.p, 6),
            round(row.dz, 3),
        )
        assert figures == (difference, t, df, p, dz)
        assert ("cannot reach 0.05" in row.note) == (df < 5)


def test_any_spelling_selects_and_a_stays_a(published):
    where = {"band": "8.0–13 Hz", "dataset": "Tong2023"}
    row = only(
        [published], "contrast", "left_hand, right_hand", "left_hand,speech_write", where=where
    )
    assert round(row.t, 4) == -4.8132
    tables = [rows(X, window="0.5,3.5"), rows(Y, window="-1,2")]
    assert only(tables, "window", (0.5, 3.5), "-1.0 to 2", where={"subject": "002-4"}).n == 3
    assert only(tables, "window", where={"subject": "002"}).mean_a == Y[1]


def test_interval_and_holm_equal_their_formulas(published):
    row = only([rows(Y, pipeline="y"), rows(X, pipeline="x")], "pipeline")
    half = stats.t.ppf(0.975, 5) * np.std(X - Y, ddof=1) / np.sqrt(6)
    assert row.a == "x"
    assert row.ci == pytest.approx((np.mean(X - Y) - half, np.mean(X - Y) + half))
    table = compare(published, "band", where={"dataset": "Tong2023"}).sort_values("p")
    assert list(table["n"]) == [8, 8, 1, 1]
    expected = np.maximum.accumulate(table["p"][:2] * [2, 1])  # untested rows do not count
    np.testing.assert_allclose(table["p_adjusted"][:2], expected)


def test_sign_flips_equal_enumeration_even_with_ties():
    rng = np.random.default_rng(0)
    for n in [*range(2, 12)] * 5:
        whole = rng.integers(-3, 5, n)
        sums = np.array(list(product([-1, 1], repeat=n))) @ whole
        assert _tests.sign_flip_p(whole / 70) == np.mean(np.abs(sums) >= abs(whole.sum()))


def test_many_subjects_get_seeded_random_flips():
    differences = np.repeat([0.1, -0.1], [25, 15])
    p = _tests.sign_flip_p(differences)
    assert p == _tests.sign_flip_p(differences)
    assert p == pytest.approx(stats.binomtest(25, 40).pvalue, abs=0.015)


def test_shared_sessions_are_averaged_and_subjects_counted():
    tables = [
        rows(X * 0, scheme="within-session", folds=5, session=1),
        rows(X + 0.02, scheme="within-session", folds=5, session=2),
        rows(X - 0.02, scheme="within-session", folds=5, session=3),
        *(rows(Y[:5], scheme="forward", folds=None, session=session) for session in (2, 3)),
    ]
    row = only(tables, "scheme")
    assert (row.n, row.folds) == (5, "5 vs none")
    assert row.t == pytest.approx(stats.ttest_rel(X[:5], Y[:5]).statistic)
    assert "5 of 6 subjects" in row.note
    assert "sessions that both" in row.note
    by_session = only(tables, "session", 2, "01", where={"scheme": "within-session"})
    assert by_session.difference == pytest.approx(X.mean() + 0.02)


@pytest.mark.parametrize(
    ("column", "values"),
    [("band", ["8-13", "13-30"]), ("seed", [1, 2]), ("cap", ["wet", "dry"]), ("C", [0.1, 1.0])],
)
def test_other_columns_are_kept_apart(column, values):
    sides = [(X, "x", 0), (Y, "y", 0), (X, "x", 1), (Y**2, "y", 1)]
    table = pd.concat(rows(v, pipeline=name, **{column: values[i]}) for v, name, i in sides)
    result = compare(table, "pipeline")
    found = dict(zip(result[column].astype(str), result["mean_b"], strict=True))
    assert found == pytest.approx({str(values[0]): Y.mean(), str(values[1]): np.mean(Y**2)})


def test_folds_are_not_subjects():
    tables = [rows(v, pipeline=n, fold=f) for v, n in [(X, "x"), (Y, "y")] for f in range(5)]
    assert only(tables, "pipeline").df == 5


@pytest.mark.parametrize("by", ["dataset", "contrast", "paradigm"])
def test_datasets_are_paired_only_within_a_cohort(by):
    tables = [
        rows(X, dataset="A", contrast="a,u", band="1-45", paradigm="speech"),
        rows(Y, dataset="B", contrast="left,right", band="8-30", paradigm="motor"),
    ]
    for cohorts in (None, {"A": None, "B": None}, {"A": "one", "B": "two"}):
        row = only(tables, by, cohorts=cohorts)
        assert (row.paired, row.n, row.band) == (False, 12, "1-45 vs 8-30")
        assert row.p == pytest.approx(stats.ttest_ind(X, Y, equal_var=False).pvalue)
    row = only(tables, by, cohorts={"A": "lab", "B": "lab"})
    assert row.paired
    assert row.p == pytest.approx(stats.ttest_rel(X, Y).pvalue)


def test_a_column_that_groups_people_is_unpaired():
    row = only([rows(X, group="patient"), rows(Y, 7, group="control")], "group")
    assert row.p == pytest.approx(stats.ttest_ind(X, Y, equal_var=False).pvalue)


def test_metrics_are_never_mixed():
    tables = [
        rows(X, contrast="a,b", metric="roc_auc", accuracy=X - 0.1, kappa=X),
        rows(Y, contrast="a,b,c", metric="accuracy", accuracy=Y, kappa=Y),
    ]
    row = only([tables[0], tables[1].assign(contrast="a,c")], "contrast", "a,b", "a,c")
    assert (row.metric, row.mean_a) == ("accuracy", pytest.approx(X.mean() - 0.1))
    with pytest.warns(MibenchWarning, match="kappa is compared"):
        row = only(tables, "contrast", "a,b", "a,b,c")
    assert (row.metric, row.mean_a) == ("kappa", pytest.approx(X.mean()))
    assert only(tables, "contrast", metric="kappa").note == ""
    with pytest.raises(InputError, match="different metrics"):
        only(tables, "contrast", metric="score")
    with pytest.raises(InputError, match="different metrics"):  # as MOABB writes them
        only([rows(X, dataset="A", n_classes=2), rows(Y, dataset="B", n_classes=4)], "dataset")


@pytest.mark.parametrize(
    ("first", "second", "by", "cause"),
    [
        (
            {"dataset": "A", "simulated": True},
            {"dataset": "B", "simulated": False},
            "dataset",
            "simulated",
        ),
        (
            {"pipeline": "x", "dataset": "A"},
            {"pipeline": "y", "dataset": "B"},
            "pipeline",
            "apart: dataset",
        ),
        ({"pipeline": "x"}, {"pipeline": "y", "first": 7}, "pipeline", "share no subject"),
        ({"pipeline": "x"}, {"pipeline": "x"}, "pipeline", "only 'x'"),
        ({"pipeline": "x"}, {"pipeline": "y"}, "pipline", "Did you mean 'pipeline'"),
        ({}, {}, "subject", "the unit"),
    ],
)
def test_unlike_things_are_refused(first, second, by, cause):
    with pytest.raises(InputError, match=cause):
        only([rows(X, **first), rows(Y, **second)], by)


@pytest.mark.parametrize(
    ("options", "nearest"),
    [
        ({"where": {"dataset": "Tong"}}, "Tong2023"),
        ({"where": {"bnad": "8-13"}}, "band"),
        ({"a": "ba,fo,le"}, SPEECH),
        ({"metric": "acuracy"}, "accuracy"),
    ],
)
def test_unknown_names_get_the_nearest(published, options, nearest):
    with pytest.raises(InputError, match=f"Did you mean '{nearest}'"):
        compare(published, "contrast", **options)


def test_a_side_without_scores_is_reported():
    absent = rows(X * np.nan, pipeline="z", status="skipped", reason="no C3")
    with pytest.warns(MibenchWarning, match="'z' has no score .no C3"):
        only([rows(X, pipeline="x"), rows(Y, pipeline="y"), absent], "pipeline")


@pytest.mark.parametrize(
    ("other", "note", "p"),
    [
        (X, "identical", 1),
        (X.astype("float32"), "identical", 1),
        (X - 0.1, "same difference", None),
        (Y[:1], "One subject", None),
    ],
)
def test_degenerate_scores_give_a_stated_result(other, note, p, capsys):
    labels = {"simulated": True, "folds": pd.NA, "seed": 42}
    tables = [rows(X, pipeline="[/b]x", **labels), rows(other, pipeline=":dog:", **labels)]
    result = compare(pd.concat(tables), "pipeline")
    (record,) = json.loads(comparisons_json(result), parse_constant=pytest.fail)
    assert note in record["note"]
    assert (record["p"], record["folds"], record["seed"]) == (p, None, 42)
    print_comparisons(result)
    printed = capsys.readouterr().out
    assert all(text in printed for text in (note, "[/b]x", ":dog:", "SIMULATED"))
    assert "nan" not in printed

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mibench.cli._tables import print_leaderboard
from mibench.stats import leaderboard

X = np.array([0.81, 0.66, 0.74, 0.92, 0.58, 0.77])


def rows(pipeline, values, lacking="failed", **labels):
    missing = np.isnan(values)
    return pd.DataFrame(
        {
            "subject": np.arange(len(values)) + 1,
            "pipeline": pipeline,
            "score": values,
            "status": np.where(missing, lacking, "ok"),
            "reason": np.where(missing, "no [b]C3", ""),
            **labels,
        }
    )


def board(*tables):
    return leaderboard(pd.concat(tables)).set_index("pipeline")


def test_the_subject_is_the_unit():
    row = board(rows("x", X, session=1), rows("x", X[:1] - 0.2, session=2)).loc["x"]
    subjects = np.r_[X[0] - 0.1, X[1:]]
    assert (row["n"], row["mean"]) == (6, pytest.approx(subjects.mean()))
    expected = stats.ttest_1samp(subjects, 0).confidence_interval()
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(expected))


def test_failing_on_a_hard_subject_earns_nothing():
    table = board(rows("full", X), rows("lucky", np.where(X < 0.6, np.nan, X - 0.01)))
    assert table["rank"].to_dict() == {"full": 1, "lucky": 2}
    assert list(table["n"]) == [5, 5]
    assert "5 of 6" in table.loc["full", "note"]


def test_a_pipeline_that_mostly_fails_leaves_the_others_whole():
    broken = rows("broken", np.where(X < 0.9, np.nan, X))
    table = board(broken, rows("x", X), rows("tie", X[::-1]), rows("na", X * np.nan, "skipped"))
    assert list(table.index) == ["tie", "x", "broken", "na"]
    assert list(table["status"]) == ["ok", "ok", "incomplete", "skipped"]
    assert list(table["rank"].fillna(0)) == [1, 1, 0, 0]
    assert list(table["n"]) == [6, 6, 1, 0]
    assert "Failed on 5 of 6" in table.loc["broken", "reason"]


@pytest.mark.slow
def test_ranked_pipelines_share_their_cells():
    rng = np.random.default_rng(0)
    for _ in range(15):
        values = rng.random(8)
        holes = rng.random((5, 8)) < rng.random((5, 1)) ** 2
        table = board(
            *(rows(f"p{i}", np.where(hole, np.nan, values)) for i, hole in enumerate(holes))
        )
        assert set(table["rank"].dropna()) == {1}


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("simulated", (False, True)),
        ("adaptive", (False, True)),
        ("metric", ("accuracy", "roc_auc")),
        ("folds", (5, None)),
    ],
)
def test_unlike_results_never_share_a_ranking(column, values):
    table = board(rows("x", X, **{column: values[0]}), rows("y", X / 2, **{column: values[1]}))
    assert list(table["rank"]) == [1, 1]


def test_the_terminal_shows_names_and_reasons_as_text(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    labels = {"simulated": True, "time": 12.3, "accuracy": 0.7, "metric": "balanced_accuracy"}
    tables = [rows("[/red]x", X, **labels), rows("na", X * np.nan, "skipped", **labels)]
    print_leaderboard(pd.concat(tables))
    printed = capsys.readouterr().out
    for text in ("[/red]x", "SIMULATED", f"{X.mean():.3f}", "n/a", "na: no [b]C3", "12.3 s"):
        assert text in printed

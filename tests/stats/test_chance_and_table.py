from fractions import Fraction
from math import comb

import numpy as np
import pandas as pd
import pytest

from mibench import InputError
from mibench.stats import chance_threshold, read_scores
from mibench.stats._scores_csv import write_scores


@pytest.mark.parametrize(
    ("n", "rate", "expected"), [(40, 0.5, 0.65), (100, 0.5, 0.59), (40, 0.25, 0.4)]
)
def test_known_thresholds(n, rate, expected):
    assert chance_threshold(n, rate) == expected


@pytest.mark.parametrize("rate", [Fraction(1, 2), Fraction(1, 3), Fraction(4, 5)])
def test_threshold_is_the_first_count_with_a_small_tail(rate):
    for n in range(1, 50):
        mass = [comb(n, k) * rate**k * (1 - rate) ** (n - k) for k in range(n + 1)]
        first = next(k for k in range(n + 2) if sum(mass[k:]) < Fraction(1, 20))
        assert chance_threshold(n, float(rate)) == first / n


@pytest.mark.parametrize("arguments", [(0, 0.5), (10, 50), (10, 0.5, 5)])
def test_threshold_refuses_nonsense(arguments):
    with pytest.raises(InputError, match="must"):
        chance_threshold(*arguments)


def test_a_table_loads_back_unchanged(tmp_path):
    names = [
        "=SUM(A1)",
        "'=1",
        "''@x",
        "+a",
        "-2-3",
        " =1",
        "\tx",
        "a\rb",
        'a\n"b"',
        "'a",
        "NA",
        "",
        "007",
        "左",
    ]
    frame = pd.DataFrame(
        {
            "score": [np.nan, *np.random.default_rng(0).normal(size=len(names) - 1)],
            "pipeline": names,
            "subject": ["NA", "anna"] * 7,
            "window": "-1,2",
            "folds": pd.array([5, None] * 7, dtype="Int64"),
            "train": "",
            "n_trials": 40,
            "simulated": [True, False] * 7,
        }
    )
    path = tmp_path / "scores.csv"
    write_scores(frame, path)
    pd.testing.assert_frame_equal(read_scores(path), frame, check_exact=True)
    plain = pd.read_csv(path, dtype=str, keep_default_na=False)
    assert not plain["pipeline"].str.match(r"\s*[=+\-@]").any()
    assert set(plain["window"]) == {"-1,2"}


def test_a_spreadsheet_export_is_read(tmp_path):
    path = tmp_path / "scores.csv"
    path.write_bytes("\ufeff;subject;accuracy\r\n0;002;0,75\r\n;;\r\n1;NA;\r\n".encode())
    table = read_scores(path)
    assert list(table) == ["subject", "accuracy"]
    assert list(table["subject"]) == ["2", "NA"]
    np.testing.assert_array_equal(table["accuracy"], [0.75, np.nan])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "Cannot read"),
        (b"", "empty"),
        (b"\xff\xfe\x00", "not a CSV"),
        (b"who,score\n1,0.5\n", "no 'subject'"),
        (b"subject,score\n1,high\n", "'high' is not a number"),
        (b"subject,contrast,score\n1,a,b,0.5\n", "line 2"),
        (b"subject,score,score\n1,0.5,0.6\n", "two columns"),
        (b"subject,simulated\n1,maybe\n", "neither True nor False"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, cause):
    path = tmp_path / "bad.csv"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=cause) as error:
        read_scores(path)
    assert "bad.csv" in str(error.value)

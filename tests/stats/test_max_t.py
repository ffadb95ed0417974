"""Above chance, and could be the best: against brute force, and their error rates."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mibench
from mibench.cli._tables import print_leaderboard
from mibench.stats import leaderboard

SCHEMES = [("within-session", 1), ("cross-subject", 1 + 8 / 7)]


def table(scores, **labels):
    """A table of scores from an array of subjects x pipelines."""
    wide = pd.DataFrame(scores).add_prefix("p").rename_axis(index="subject", columns="pipeline")
    usual = {"metric": "accuracy", "chance_level": 0.5}
    return wide.stack().reset_index(name="score").assign(**usual | labels)


def board(scores, **labels):
    found = leaderboard(table(scores, **labels)).set_index("pipeline")
    return found.loc[[f"p{index}" for index in range(scores.shape[1])]]


def flipped_t(values):
    """Each column's t under every pattern of signs. The first flips nothing."""
    signs = np.array(list(product([1, -1], repeat=len(values))))
    return stats.ttest_1samp(signs[:, :, None] * values, 0, axis=1).statistic


@pytest.mark.parametrize(("scheme", "inflation"), SCHEMES)
def test_p_chance_equals_the_step_down_test_written_out(scheme, inflation):
    rng = np.random.default_rng(0)
    majority = rng.uniform(0.5, 0.7, 8)
    excess = rng.normal([0.1, 0.05, 0.03, 0.0], 0.04, (8, 4))
    t = flipped_t(excess)
    order, expected = np.argsort(-t[0]), np.zeros(4)
    for step, column in enumerate(order):
        p = np.mean(t[:, order[step:]].max(axis=1) >= t[0, column] / np.sqrt(inflation))
        expected[column] = max(p, expected.max())
    found = board(majority[:, None] + excess, chance_level=np.repeat(majority, 4), scheme=scheme)
    np.testing.assert_allclose(found["p_chance"], expected)
    assert list(found["above_chance"]) == list(expected < 0.05)
    assert set(found["above_chance"]) == {True, False}


@pytest.mark.parametrize(
    ("labels", "chance"),
    [
        ({"metric": "accuracy"}, 0.6),
        ({"metric": "roc_auc"}, 0.5),
        ({"metric": "kappa"}, 0),
        ({"metric": "balanced_accuracy", "n_classes": 4}, 0.25),
    ],
)
def test_chance_is_that_of_the_ranked_metric(labels, chance):
    steps = np.linspace(0.01, 0.03, 6)[:, None]
    for sign in (1, -1):
        found = board(chance + sign * steps, chance_level=0.6, **labels)
        assert found["p_chance"].item() == (1 / 64 if sign > 0 else 1)


@pytest.mark.parametrize(("metric", "variance"), [("accuracy", 1 / 4), ("roc_auc", 1 / 3)])
def test_subjects_who_agree_by_luck_are_not_above_chance(metric, variance):
    scores = np.c_[np.linspace(0.53, 0.55, 6), np.linspace(0.4, 0.6, 6)]
    sessions = pd.concat(table(scores, metric=metric, n_trials=30, session=s) for s in (1, 2))
    expected = 2 * stats.norm.sf(0.04 / np.sqrt(variance / 360))
    assert leaderboard(sessions)["p_chance"][0] == pytest.approx(expected)
    assert leaderboard(sessions.assign(n_trials=300))["above_chance"][0]


def test_where_there_is_no_test_there_is_no_verdict():
    scores = np.random.default_rng(0).uniform(0.7, 0.9, (6, 2))
    for found in (
        board(scores[:1]),
        board(scores, chance_level=np.nan),
        board(scores, metric="f1"),
    ):
        assert found[["above_chance", "p_chance"]].isna().all(axis=None)
    assert board(scores[:1])["tied_with_best"].isna().all()


def test_unequal_folds_do_not_lift_a_guess_above_chance():
    guess = board(np.full((9, 1), 0.7286), chance_level=24 / 33, balanced_accuracy=0.5, n_classes=2)
    assert guess["p_chance"].item() == 1


@pytest.mark.parametrize(("scheme", "inflation"), SCHEMES)
def test_the_best_set_equals_the_test_written_out(scheme, inflation):
    scores = np.random.default_rng(0).normal([0.8, 0.79, 0.76, 0.73, 0.6], 0.04, (8, 5))
    expected = []
    for own in range(5):
        t = flipped_t(np.delete(scores, own, axis=1) - scores[:, [own]]).max(axis=1)
        expected.append(np.mean(t >= t[0] / np.sqrt(inflation)) >= 0.05)
    assert list(board(scores, scheme=scheme)["tied_with_best"]) == expected
    assert 1 < sum(expected) < 5


@pytest.mark.slow
def test_of_two_equal_pipelines_one_stands_alone_in_five_percent():
    """Of all the sign patterns of seven differences, which are equally likely."""
    gaps = np.linspace(0.01, 0.07, 7) ** 1.3
    patterns = enumerate(product([1, -1], repeat=7))
    tables = [
        table(np.c_[0.7 + gaps * signs, np.full(7, 0.7)], dataset=str(number))
        for number, signs in patterns
    ]
    sizes = leaderboard(pd.concat(tables)).groupby("dataset")["tied_with_best"].sum()
    assert (sizes == 1).sum() == 6  # 7 / 128 would pass 5%


def test_identical_and_constant_scores():
    good = np.linspace(0.8, 0.9, 6)
    found = board(np.c_[good, good, np.full((6, 2), 0.5)], n_trials=40)
    assert (
        list(found["tied_with_best"]) == list(found["above_chance"]) == [True, True, False, False]
    )
    one_differs = stats.ttest_1samp([1 / 40, 0, 0, 0, 0, 0], 0).confidence_interval()
    assert found["ci_high"]["p2"] - found["ci_low"]["p2"] == pytest.approx(np.ptp(one_differs))
    assert board(np.ones((6, 8)))[["tied_with_best", "above_chance"]].all(axis=None)


def test_many_subjects_give_the_same_answer_in_any_order():
    scores = table(np.random.default_rng(0).normal(np.linspace(0.45, 0.6, 25), 0.1, (100, 25)))
    found = leaderboard(scores)
    pd.testing.assert_frame_equal(found, leaderboard(scores.sample(frac=1, random_state=0)))
    assert 1 < found["tied_with_best"].sum() < found["above_chance"].sum() < 20


def test_the_terminal_says_it_in_words(capsys):
    print_leaderboard(table(np.random.default_rng(0).normal([0.9, 0.5], 0.03, (6, 2))))
    printed = capsys.readouterr().out
    for said in ("p0 is above chance", "optimistic", "could be the best"):
        assert said in printed


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_the_best_of_eight_on_noise_is_not_called_above_chance(tmp_path):
    X = np.random.default_rng(10).normal(0, 10, (180, 8, 64))
    y = np.concatenate(
        [np.random.default_rng([10, s]).permutation(["a", "b"] * 15) for s in range(6)]
    )
    noise = mibench.dataset_from_arrays(
        X, y, sfreq=64, unit="uV", subjects=np.arange(180) // 30 + 1
    )
    pipelines = ["csp-lda", "logvar-lda", "mdm", "series-svm", "csp-series-svm", "csp-svm"]
    pipelines += ["multi-csp", "ts-lr"]
    results = mibench.run(datasets=[noise], pipelines=pipelines, metric="accuracy", out=tmp_path)
    assert results.leaderboard()["ci_low"][0] > 0.5
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "is not shown to be above chance" in page
    assert "is above chance" not in page

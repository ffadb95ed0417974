"""A short run of ``benchmarks/claims.py``, and what the published scores still show."""

import runpy
from pathlib import Path

import pytest

import mibench

ROOT = Path(__file__).parents[2]
CLAIMS = runpy.run_path(str(ROOT / "benchmarks" / "claims.py"))

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


@pytest.mark.slow
def test_claims_on_noise_hold_their_level():
    studies = [CLAIMS["study"](seed, 8) for seed in range(12)]
    found = CLAIMS["outcomes"](studies, CLAIMS["claims_on_noise"])
    assert found.index.nunique() == 12
    # Twelve studies are few, so the rows are pooled, and the bounds allow for sampling error.
    rates = found.mean()
    assert rates.filter(regex="^(above|better)").max() < 0.12, rates
    assert rates[["could be the best", "interval covers"]].min() > 0.9, rates
    shared = found.xs("cross-subject").mean()
    assert shared["plain: interval covers"] < 0.9 < shared["interval covers"]


@pytest.mark.slow
def test_an_effect_in_six_subjects_is_found():
    studies = [CLAIMS["study"](seed, 6, 0.6) for seed in range(2)]
    found = CLAIMS["outcomes"](studies, CLAIMS["claims_on_effect"]).xs("50:50", level="classes")
    rates = found.groupby("scheme").mean()
    assert (rates[["above chance", "better: planned", "ruled out as the best"]] >= 0.75).all(
        axis=None
    )


@pytest.mark.slow
def test_auto_still_beats_ts_lr_across_sessions_of_the_2b_set():
    results = mibench.load_results(ROOT / "results" / "real")
    where = {"dataset": "bciciv2b_epochs", "scheme": "cross-session"}
    (test,) = results.compare("pipeline", "auto", "ts-lr", where=where).itertuples()
    assert test.difference > 0.05
    assert test.p_adjusted < 0.01
    board = results.leaderboard().query("dataset == @where['dataset'] and not adaptive")
    board = board[board["scheme"].eq("cross-session") & board["status"].eq("ok")].set_index(
        "pipeline"
    )
    assert list(board.index[board["tied_with_best"]]) == ["auto-v1", "auto", "eegnet", "acm-ts-svm"]
    assert list(board.index[~board["above_chance"]]) == ["dummy"]

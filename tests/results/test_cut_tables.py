"""A table that has lost rows is no smaller study."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from evaluation.toy import run

import mibench


def cut(folder, keep):
    path = Path(folder, "scores.csv")
    path.write_text("".join(path.read_text("utf-8").splitlines(keepends=True)[:keep]), "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("keep", [1, -1])
def test_cut_scores_are_refused_until_a_run_repairs_them(card, keep):
    run(card, "dummy", out="out")
    run(card, "mdm", subjects="1", out="out", append=True)
    cut("out", keep)
    for use in (mibench.load_results, mibench.make_report, mibench.compare):
        with pytest.raises(mibench.InputError, match=r"cut short.* of its 6 rows.*Repeat the run"):
            use("out")
    with pytest.raises(mibench.InputError, match="without --append"):
        run(card, "dummy", out="out", append=True)
    run(card, "dummy", out="out")
    assert len(mibench.load_results("out").scores) == 4


def test_a_released_folder_is_checked_against_its_cells(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/format-1/results", tmp_path / "a")
    cut(folder, -1)
    with pytest.raises(mibench.InputError, match="8 of its 9 rows"):
        mibench.load_results(folder)


@pytest.mark.slow
def test_predictions_are_whole_or_absent(card):
    run(card, "dummy", out="out")
    path = Path("out/predictions.parquet")
    pd.read_parquet(path)[:90].to_parquet(path)
    with pytest.raises(mibench.InputError, match="90 of its 96 rows"):
        mibench.load_results("out")
    path.unlink()
    assert len(mibench.load_results("out").scores) == 4

"""The published scores are what the code gives today, and the pages show them as they are."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mibench

RESULTS = Path(__file__).parents[1] / "results"
TABLES = runpy.run_path(str(RESULTS / "tables.py"))
CELL = ["dataset", "contrast", "band", "scheme", "train", "pipeline", "subject", "session"]

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


def assert_published(results, folder):
    both = results.scores.merge(mibench.load_results(RESULTS / folder).scores, on=CELL)
    assert len(both) == len(results.scores) > 0
    assert set(both["status_x"]) == {"ok"}
    # Another machine's rounding may move one trial.
    moved = np.abs(both["accuracy_x"] - both["accuracy_y"]) * both["n_trials_x"]
    assert moved.max() < 1.5
    return both


@pytest.mark.slow
@pytest.mark.parametrize("page", TABLES["PAGES"], ids=lambda page: page.name)
def test_the_pages_show_the_published_scores(page):
    assert "<!-- end -->" in page.read_text("utf-8")
    assert TABLES["filled"](page) == page.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dataset", "scheme", "pipelines"),
    [
        ("eegmmidb", "within-session", ["auto", "auto-v1", "csp-xcorr-svm", "fbcsp", "ts-svm"]),
        ("bciciv2b_epochs", "cross-session", ["auto", "auto-adaptive", "mdm", "multi-csp"]),
    ],
)
def test_a_sample_of_real_cells_is_recomputed(real_data, dataset, scheme, pipelines):
    asked = {"subjects": [2], "schemes": [scheme], "pipelines": pipelines}
    asked |= {"repeats": 2} if dataset.startswith("eegmmidb") else {}
    both = assert_published(
        mibench.run(f"published-{dataset}", root=real_data / dataset, **asked), "real"
    )
    assert list(both["split_hash_x"]) == list(both["split_hash_y"])


@pytest.mark.slow
def test_a_sample_of_transfer_cells_is_recomputed(real_data):
    asked = {"schemes": "calibration", "train": "0,5,10", "pipelines": ["auto", "rct-ts-lr"]}
    results = mibench.run("published-eegmmidb", root=real_data / "eegmmidb", **asked)
    assert_published(results, "transfer")


@pytest.mark.slow
def test_a_sample_of_simulated_cells_is_recomputed():
    assert_published(mibench.run("Jahangiri2018", subjects=[2]), "simulated")


@pytest.mark.slow
def test_a_new_run_joins_the_published_leaderboard(real_data, tmp_path):
    mine = {"mine": "multi-csp(n_pairs=1)"}
    asked = {
        "root": real_data / "eegmmidb",
        "schemes": ["within-session"],
        "repeats": 2,
        "pipelines": mine,
    }
    mibench.run("published-eegmmidb", out=tmp_path / "mine", **asked)
    mibench.make_report(RESULTS / "real", tmp_path / "mine", out=tmp_path / "both")
    board = mibench.load_results(tmp_path / "both").leaderboard()
    board = board.query("dataset == 'eegmmidb' and scheme == 'within-session' and not adaptive")
    assert len(board) > 20
    assert board.set_index("pipeline").loc["mine", ["status", "n"]].tolist() == ["ok", 6]


def test_nothing_published_names_a_folder_of_its_machine():
    files = [path for path in RESULTS.glob("*/*") if path.suffix in (".csv", ".json")]
    texts = [path.read_text("utf-8") for path in files]
    assert len(files) > 6
    assert not [text for text in texts if '"/' in text or ",/" in text or " /tmp" in text]

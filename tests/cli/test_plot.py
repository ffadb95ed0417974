"""Figures without Python."""

from pathlib import Path

import numpy as np
import pytest
from command_line import mibench as command
from evaluation.toy import run, write_study
from matplotlib.image import imread

import mibench

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_study(tmp_path)


def test_a_cards_figure_is_the_one_that_python_gives(card):
    words = ("--subjects", 1, "--set", "channels=C3,C4", "--set", "window=[0.1, 0.8]")
    assert command("plot", "grand-average", card, "--out", "new/a.png", *words).exit_code == 0
    settings = {"subjects": 1, "channels": ["C3", "C4"], "window": (0.1, 0.8)}
    mibench.plot(card, "grand-average", out="b.png", **settings)
    np.testing.assert_array_equal(imread("new/a.png"), imread("b.png"))


def test_a_results_folder_gives_its_pages_figures_and_those_of_its_recordings(card):
    run(card, ["mdm", "csp-lda"], out="out")
    for kind, text in {
        "paired": "csp-lda",
        "confusion": "mdm",
        "grand-average": "2 subjects",
    }.items():
        assert command("plot", kind, "out", "--out", "a.svg").exit_code == 0
        assert text in Path("a.svg").read_text("utf-8")
    run(card, "mdm", schemes=["within-session", "cross-session"], out="out")
    assert "Name one of: 1-toy" in command("plot", "paired", "out", "--out", "a.pdf").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ersp card.yaml --out a.jpg", "must end in .png"),
        ("erps card.yaml --out a.png", "ersp"),
        ("ersp card.yaml --out a.png --set band", "as in band=8-30"),
        ("ersp card.yaml --out a.png --set bnad=8-30", "Did you mean 'band'"),
    ],
)
def test_bad_input_gets_one_message(words, message):
    done = command("plot", *words.split())
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not list(Path().glob("a.*"))

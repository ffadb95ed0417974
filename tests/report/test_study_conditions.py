"""A study's means and claims keep the conditions of its plan apart."""

import html
import re

import pytest
import yaml

import mibench

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

FOLDS = [{"name": "within-session", "folds": folds} for folds in (2, 3)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sweep", "column", "said"),
    [
        ({"schemes": FOLDS}, "folds", "folds "),
        ({"schemes": [FOLDS[0], {"name": "blockwise", "folds": 2}]}, "scheme", ""),
        ({"windows": ["0.5,1", "1,2.5"]}, "window", "window "),
        ({"channels": [["C3", "C4"], ["Fz", "Pz"]]}, "channel_set", "channels "),
    ],
)
def test_each_condition_has_its_own_mean_and_test(tmp_path, no_figures, sweep, column, said):
    claim = {"text": "It decodes.", "a": "multi-csp", "b": "dummy"}
    plan = {"datasets": ["Demo"], "contrasts": ["left_hand,right_hand"], "schemes": FOLDS[:1]}
    plan |= {"pipelines": ["multi-csp", "dummy"], "study": {"claims": [claim]}} | sweep
    path = tmp_path / "study.yaml"
    path.write_text(yaml.safe_dump(plan))
    scores = mibench.reproduce(path, subjects="1-2", sessions=1, out=tmp_path / "out").scores
    page = (tmp_path / "out/index.html").read_text("utf-8")
    text = html.unescape(" ".join(re.sub(r"<[^>]+>", " ", page).split()))
    means = scores.groupby([column, "pipeline"])["accuracy"].mean().unstack()
    assert means["multi-csp"].nunique() == 2
    for value, (dummy, own) in means.iterrows():
        assert f"multi-csp · {said}{value} – {own:.3f}" in text
        test = re.search(rf"{own:.4f} against {dummy:.4f}.*?band 8-30 · (.*?{value})", text)
        assert test[1] == f"{said}{value}"

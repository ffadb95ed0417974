import base64
import re
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from mibench.report._page import write_page


def results(pipelines, n_subjects=5, name="Study"):
    rng = np.random.default_rng(0)
    condition = {"dataset": name, "contrast": "left_hand,right_hand", "band": "8-30"}
    condition |= {"window": "0.5,3.5", "channel_set": "all", "scheme": "within-session"}
    scores = pd.DataFrame(
        condition
        | {"folds": 5, "seed": 42, "pipeline": pipeline, "subject": str(subject), "session": "1"}
        | dict.fromkeys(["score", "accuracy", "balanced_accuracy"], rng.uniform(0.45, 0.95))
        | {"metric": "accuracy", "chance_level": 0.5, "chance_threshold": 0.65, "time": 0.02}
        | {"simulated": True, "status": "ok", "reason": ""}
        for pipeline in pipelines
        for subject in range(1, n_subjects + 1)
    )
    count = {"session": "1", "task": name, "found": 40, "kept": 38, "dropped": {"BAD_ span": 2}}
    trial = condition | {
        "sfreq": 250.0,
        "channels": ["C3", name],
        "hash": "f00d",
        "counts": [count],
    }
    manifest = {
        "plan": {"datasets": [name]},
        "seed": 42,
        "versions": {"moabb": "1.7.2"},
        "datasets": {name: {"simulated": True, "citation": name, "whole_run_steps": ["ica"]}},
        "trials": [trial | {"subject": str(subject + 1)} for subject in range(n_subjects)],
        "warnings": [{"dataset": name, "subjects": ["2"], "message": f"{name} is in blocks."}],
    }
    return scores, pd.DataFrame(), manifest


def render(folder, *content):
    write_page(folder / "index.html", *content)
    return (folder / "index.html").read_text(encoding="utf-8")


def figure_texts(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_the_page_holds_the_results_and_leaves_matplotlib_alone(tmp_path):
    scores, predictions, manifest = results(["csp-lda", "ts-lr"])
    before = dict(mpl.rcParams.copy()), plt.get_fignums()
    page = render(tmp_path, scores, predictions, manifest)
    assert (dict(mpl.rcParams.copy()), plt.get_fignums()) == before
    means = scores.groupby("pipeline")["score"].mean().sort_values(ascending=False)
    shown = re.findall(r'"name">([^<]+)</td>\s*<td>(0\.\d+)', page)
    assert shown == [(name, f"{mean:.3f}") for name, mean in means.items()]
    for text in ("is in blocks.", "200 found, 190 kept, 10 dropped", "moabb 1.7.2", "labels: ica"):
        assert text in page
    assert figure_texts(page)[0] >= {"accuracy (SIMULATED)", "csp-lda", "ts-lr", "chance", "5"}
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))


@pytest.mark.parametrize("n_more", [0, 8])
def test_names_stay_text(tmp_path, n_more):
    names = ["<script>", r"$\x$", "_hidden", "左手"]
    page = render(tmp_path, *results([*names, "a\x01", *map(str, range(n_more))], name="<script>"))
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert figure_texts(page)[0] >= set(names)


def test_results_without_a_score(tmp_path):
    scores, predictions, manifest = results(["csp-lda"])
    scores = scores.assign(score=np.nan, accuracy=np.nan, status="skipped", reason="One session.")
    page = render(tmp_path, scores, predictions, manifest)
    assert "<td>n/a</td>" in page
    assert "One session." in page
    assert not re.search(r"\bnan\b|<img", page)
    assert "There are no scores." in render(tmp_path, scores[:0], predictions, {})

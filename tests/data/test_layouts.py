"""The sample layouts go through ``import`` and ``run``, and give the values written beside them."""

import re
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import yaml
from command_line import imported, inspected, kept_trials, score

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")]

LAYOUTS = [
    *("csv-burst-stamps", "csv-no-header", "csv-per-trial", "dat-bci2000", "edf-headset-channels"),
    *("edf-marker-lines", "edf-zero-tail", "events-presentation-log", "gdf-labels-apart"),
    *("mat-array-per-class", "mat-cell-of-runs", "mat-continuous-markers", "mat-event-matrix"),
    *("mat-one-hot", "mat-samples-first", "mat-trial-cells", "npy-pair", "npy-per-trial"),
    *("npz-wide", "set-kinematics", "xdf-unnamed-sensors"),
]
NO_RATE = {"csv-per-trial": 125, "npy-pair": 100, "npy-per-trial": 100}
NOISE = ("set-kinematics", "xdf-unnamed-sensors")
# Where the description does not list the channels by name.
N_CHANNELS = {"csv-no-header": 3, "gdf-labels-apart": 5, "mat-cell-of-runs": 4, "npz-wide": 48}
N_CHANNELS |= {"mat-samples-first": 3, "xdf-unnamed-sensors": 3}
N_CHANNELS |= dict.fromkeys(NO_RATE, 3)
# What no file can tell.
EDITS = {"mat-cell-of-runs": {"window": [2, 4]}}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(real_data, tmp_path, name):
    folder = shutil.copytree(real_data / "layouts" / name, tmp_path / name)
    expected = dict(re.findall(r"(?m)^- (.+?): (.*)$", (folder / "EXPECTED.md").read_text("utf-8")))
    card = imported(folder, *(("--sfreq", NO_RATE[name]) if name in NO_RATE else ()))
    content = yaml.safe_load(card.read_text("utf-8"))
    card.write_text(yaml.safe_dump(content | EDITS.get(name, {})))
    found = inspected(card)
    assert f"{found['sfreq']:g} Hz" == expected["rate"]
    if name in N_CHANNELS:
        assert len(found["channels"]) == N_CHANNELS[name]
    else:
        assert ", ".join(found["channels"]) == expected["EEG channels"]

    counts = dict(part.rsplit(": ", 1) for part in expected["trials per class"].split(", "))
    markers = {task: str(marker) for task, marker in content["tasks"].items()}
    n_sessions = len({row["session"] for row in found["trials"]})
    if name == "gdf-labels-apart":
        markers = {task: str(int(marker) - 768) for task, marker in markers.items()}
    kept = Counter({markers[task]: n / n_sessions for task, n in kept_trials(card).items()})
    assert kept == {label: int(n) for label, n in counts.items()}

    accuracy = score(card)
    assert accuracy < 0.75 if name in NOISE else accuracy >= 0.9
    trials = pd.read_parquet(next(tmp_path.glob("*-results/predictions*")))
    trials = trials[trials.session == trials.session.min()].sort_values("trial")
    if name != "csv-per-trial":  # its names do not show the order of the trials
        assert ", ".join(trials.true.map(markers)[:5]) == expected["first labels"]
    if onsets := expected.get("first onsets, as samples counted from 0"):
        seconds = np.array(re.findall(r"\((.*?) s\)", onsets), dtype=float)
        np.testing.assert_allclose(trials.onset[:5], seconds, atol=1e-3)

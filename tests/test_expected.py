"""Accuracies on real recordings, against those of a separate implementation."""

import pandas as pd
import pytest
import yaml

import mibench

CARDS = {
    "eegmmidb": {
        "files": "S{subject}/S{subject}R{run}.edf",
        "runs": [4, 8, 12],
        "tasks": {"left_hand": "T1", "right_hand": "T2"},
        "window": [0.5, 3.5],
        "band": [8, 30],
    },
    "bciciv2b_epochs": {
        "files": "B{subject:2}{session:2}*.npz",
        "arrays": {"trials": "X", "labels": "y"},
        "sfreq": 250,
        "channels": ["C3", "Cz", "C4"],
        "unit": "0.002 uV",
        "tasks": {"left_hand": 1, "right_hand": 2},
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("data", CARDS)
def test_every_reference_accuracy(real_data, tmp_path, data):
    table = pd.read_csv(real_data.parent / "expected" / "accuracy.csv", dtype=str)
    assert set(table["data"]) == set(CARDS)
    expected = table[table["data"] == data]
    card = tmp_path / "card.yaml"
    card.write_text(yaml.safe_dump({"name": "Reference", **CARDS[data]}))
    asked = {f"{key}s": list(expected[key].unique()) for key in ("scheme", "pipeline", "subject")}
    scores = mibench.run(datasets=card, root=real_data / data, **asked).scores
    key = ["scheme", "pipeline", "subject", "session"]
    reference = expected.set_index(key)["accuracy"].astype(float).to_dict()
    found = scores.set_index(key)["accuracy"][list(reference)].to_dict()
    assert found == pytest.approx(reference, abs=6e-5)


@pytest.mark.slow
def test_every_reference_accuracy_of_transfer(real_data, tmp_path):
    expected = pd.read_csv(real_data.parent / "expected" / "transfer.csv", dtype=str)
    expected["train"] += " per class"
    card = tmp_path / "card.yaml"
    card.write_text(yaml.safe_dump({"name": "Reference", **CARDS["bciciv2b_epochs"]}))
    results = mibench.run(
        datasets=card,
        root=real_data / "bciciv2b_epochs",
        schemes=["transfer", "calibration"],
        train="0,5,20",
        pipelines=["ts-lr", "rct-ts-lr"],
    )
    key = ["scheme", "train", "pipeline", "subject", "session"]
    reference = expected.set_index(key)["accuracy"].astype(float).to_dict()
    found = results.scores.set_index(key)["accuracy"][list(reference)].to_dict()
    assert len(found) == 175
    assert found == pytest.approx(reference, abs=6e-5)

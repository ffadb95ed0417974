import numpy as np
import pytest
from sklearn.model_selection import RepeatedStratifiedKFold

import mibench

LABELS = np.tile(["a", "b"], 50)


def run_paper(protocol, labels=LABELS, **arrays):
    X = np.random.default_rng(0).normal(size=(len(labels), 2, 32))
    dataset = mibench.dataset_from_arrays(X, labels, sfreq=32, protocol=protocol, **arrays)
    return mibench.run(datasets=[dataset], pipelines=["dummy"], schemes=["paper"])


def test_repeated_folds_are_scikit_learns():
    predictions = run_paper({"folds": 10, "repeats": 3}).predictions
    ours = [list(fold["trial"]) for _, fold in predictions.groupby(["repeat", "fold"])]
    splitter = RepeatedStratifiedKFold(n_splits=10, n_repeats=3, random_state=42)
    assert ours == [list(test) for _, test in splitter.split(LABELS, LABELS)]


def test_draws_have_the_protocols_sizes_and_differ():
    results = run_paper({"train": 30, "test": 20, "repeats": 20})
    row = results.scores.iloc[0]
    assert (row["samples_test"], row["train"], row["test"]) == (40, "30 per class", "20 per class")
    assert set(results.predictions.groupby(["repeat", "true"]).size()) == {20}
    assert results.predictions.groupby("repeat")["trial"].agg(tuple).nunique() == 20


def test_a_draw_keeps_a_word_and_its_rest_together():
    protocol = {"train": 30, "test": 20, "repeats": 5}
    results = run_paper(protocol, groups=np.repeat(range(50), 2))
    cues = results.predictions.assign(cue=lambda table: table["trial"] // 2)
    assert set(cues.groupby(["repeat", "cue"]).size()) == {2}
    assert results.scores["reason"].iloc[0] == ""


def test_a_short_class_is_tested_on_what_is_left_and_says_so():
    with pytest.warns(mibench.MibenchWarning, match="fewer than 20 trials left"):
        results = run_paper({"train": 30, "test": 20, "repeats": 2}, LABELS[:-4])
    assert set(results.predictions.groupby(["repeat", "true"]).size()) == {18}


def test_per_run_folds_stay_in_their_run():
    results = run_paper({"folds": 5, "per_run": True}, runs=np.repeat([1, 2], 50))
    assert results.predictions.groupby("fold")["run"].nunique().tolist() == [1] * 10
    assert results.scores["samples"].iloc[0] == 50


def test_a_card_without_a_protocol_is_not_applicable():
    row = run_paper(None).scores.iloc[0]
    assert (row["status"], row["reason"]) == ("skipped", "The dataset's card has no protocol.")

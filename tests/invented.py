"""Invented results, for tests of what is done with scores."""

import numpy as np
import pandas as pd

from mibench._keys import KEY_COLUMNS
from mibench.results._manifest import FORMAT
from mibench.results._results import PREDICTION_TYPES, SCORE_TYPES, Results


def invented(means, n_subjects=6, name="Study", simulated=False, seed=0, **condition):
    """Results of 40 trials a subject, in which each pipeline is right about as often as asked."""
    rng = np.random.default_rng(seed)
    place = {"dataset": name, "band": "8-30", "window": "0.5,3.5", "channel_set": "all"}
    usual = {"contrast": "left,right", "scheme": "within-session", "folds": 5, "repeats": 1}
    condition = place | usual | {"seed": 42, "train": "", "test": ""} | condition
    classes = np.array(condition["contrast"].split(","))
    subjects, truth = [str(n + 1) for n in range(n_subjects)], np.arange(40) % 2
    talents, cells, guesses = rng.normal(0, 0.05, n_subjects), [], []
    for pipeline, mean in means.items():
        for subject, talent in zip(subjects, talents, strict=True):
            right = rng.permutation(40) < round(40 * (mean + talent + rng.normal(0, 0.03)))
            guesses.append(classes[np.where(right, truth, 1 - truth)])
            cells.append(
                condition
                | {"pipeline": pipeline, "subject": subject, "session": "1", "metric": "accuracy"}
                | dict.fromkeys(["score", "accuracy", "balanced_accuracy"], right.mean())
                | {"kappa": 2 * right.mean() - 1, "n_trials": 40, "n_classes": 2}
                | {"chance_level": 0.5, "chance_threshold": 0.65, "time": 2 * mean**8}
                | {"simulated": simulated, "adaptive": False, "status": "ok", "reason": ""}
                | {"split_hash": f"hash{subject}", "own_band": "", "shares_subjects": False}
            )
    scores = pd.DataFrame(cells).reindex(columns=list(SCORE_TYPES)).astype(SCORE_TYPES)
    predictions = scores.loc[scores.index.repeat(40), list(KEY_COLUMNS)].reset_index(drop=True)
    predictions = predictions.assign(run="1", trial=predictions.index % 40, onset=0, repeat=0)
    predictions = predictions.assign(fold=0, true=np.tile(classes[truth], len(cells)))
    predictions = predictions.assign(predicted=np.concatenate(guesses), decision=None)
    count = {"session": "1", "task": name, "found": 42, "kept": 40, "dropped": {"BAD_ span": 2}}
    trials = place | {"sfreq": 250.0, "channels": ["C3", name], "hash": "f00d", "counts": [count]}
    about = {"simulated": simulated, "cohort": None, "citation": f"Author (2020). {name}."}
    manifest = {
        "format": FORMAT,
        "plan": {"conditions": [condition]},
        "seed": 42,
        "versions": {"moabb": "1.7.2"},
        "datasets": {name: about | {"code": name, "whole_run_steps": ["ica"]}},
        "trials": [trials | {"subject": subject} for subject in subjects],
        "warnings": [],
    }
    return Results(scores, predictions.astype(PREDICTION_TYPES), manifest)

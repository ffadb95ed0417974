from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.model_selection import KFold, LeaveOneGroupOut, RepeatedStratifiedKFold

from mibench.analyses._metrics import fold_scores
from mibench.schemes._folds import Session
from mibench.schemes._registry import SCHEMES
from mibench.schemes._usable_folds import split_session

TASKS = ["a", "b", "a2", "b2"]
SOURCE = SimpleNamespace(card=SimpleNamespace(tasks=TASKS), named_sessions=list)


def trials(subjects=1, sessions=1, runs=3, per_run=8):
    places = np.array(list(np.ndindex(subjects, sessions, runs, per_run)))
    table = pd.DataFrame((places[:, :3] + 1).astype(str), columns=["subject", "session", "run"])
    task = np.array(TASKS)[places[:, 3] % 4]
    return table.assign(task=task, label=places[:, 3] % 2, cue=table.index)


def splits(table, name, seed=42, **settings):
    kind, table = SCHEMES[name].load(), table.assign(dataset="")
    taken = {key: v for key, v in settings.items() if v and kind.understands(key, v)}
    scheme, *_ = kind.configure(name, seed, taken, SOURCE)
    sessions = dict.fromkeys(zip(table["subject"], table["session"], strict=True))
    found = (split_session(scheme, Session(table, ["a", "b"], "", *each)) for each in sessions)
    return [split for split in found if split]


def folds(table, name, **settings):
    return listed(fold[:2] for split in splits(table, name, **settings) for fold in split.folds)


def listed(pairs):
    return [(list(train), list(test)) for train, test in pairs]


def test_within_session_is_repeated_stratified_k_fold_in_each_session():
    table = trials(sessions=2)
    plain = RepeatedStratifiedKFold(n_splits=4, n_repeats=3, random_state=7)
    one = list(plain.split(table[:24], table["label"][:24]))
    expected = listed((train + first, test + first) for first in (0, 24) for train, test in one)
    assert folds(table, "within-session", folds=4, repeats=3, seed=7) == expected


def test_blockwise_is_unshuffled_k_fold():
    assert folds(trials(), "blockwise", folds=5) == listed(KFold(5).split(trials()))


@pytest.mark.parametrize("column", ["run", "session", "subject"])
def test_cross_schemes_leave_one_group_out(column):
    table = trials(**{f"{column}s": 3})
    expected = listed(LeaveOneGroupOut().split(table, groups=table[column]))
    assert folds(table, f"cross-{column}") == expected


def test_cross_session_stays_within_the_subject():
    first, second, third, fourth = np.arange(32).reshape(4, 8)
    expected = [(second, first), (first, second), (fourth, third), (third, fourth)]
    assert folds(trials(2, 2, 1), "cross-session") == listed(expected)


@pytest.mark.parametrize("table", [trials(sessions=3, runs=1), trials(runs=3)])
def test_forward_trains_on_the_past_only(table):
    assert folds(table, "forward") == listed([(range(8), range(8, 16)), (range(16), range(16, 24))])


@pytest.mark.parametrize(
    ("train", "test", "expected"),
    [
        ("session=1", "session=2", [(range(8), range(8, 16))]),
        (None, "session=1", [(range(8, 16), range(8))]),
        ("run=2", None, [(range(4, 8), range(4)), (range(12, 16), range(8, 12))]),
        ("session=1;run=1", "session=2;run=2", [(range(4), range(12, 16))]),
        ("task=a,b", None, [([0, 1, 4, 5], [2, 3, 6, 7]), ([8, 9, 12, 13], [10, 11, 14, 15])]),
        ("run=1-2", "run=2", []),
    ],
)
def test_holdout(train, test, expected):
    assert folds(trials(1, 2, 2, 4), "holdout", train=train, test=test) == listed(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in SCHEMES if name not in ("paper", "cross-dataset")]
)
def test_epochs_of_one_cue_never_straddle_a_split(name):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        table = trials(2, 2, 2)
        table = table.loc[table.index.repeat(rng.integers(1, 4, len(table)))].reset_index(drop=True)
        if seed % 2:  # a cue's epochs may be of different tasks, as a rest before it is
            task = rng.integers(0, 4, len(table))
            table = table.assign(task=np.array(TASKS)[task], label=task % 2)
        train = "3" if name in ("transfer", "calibration") else "task=a,b"
        found = folds(table, name, seed=seed, folds=3, train=train)
        assert found
        for train, test in found:
            assert not set(table["cue"][train]) & set(table["cue"][test])


def test_a_fold_that_cannot_learn_a_class_is_left_out_and_said():
    table = trials()
    table.loc[table["run"] != "1", "label"] = 0
    (split,) = splits(table, "cross-run")
    assert [fold.fold for fold in split.folds] == [1, 2]
    assert split.remarks == ["Left out 1 of 3 folds, with no training trial of 'b'."]


def test_a_session_without_a_class():
    table = trials(sessions=2)
    table.loc[table["session"] == "2", "label"] = 0
    assert [bool(s.folds) for s in splits(table, "within-session", folds=5)] == [True, False]
    assert [bool(s.folds) for s in splits(table, "cross-session")] == [False, True]


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_fold_metrics_are_scikit_learns(n_classes):
    rng = np.random.default_rng(n_classes)
    fold = np.repeat(np.arange(6), 15)
    true, predicted = rng.integers(0, n_classes, (2, len(fold)))
    true[fold == 0] = 1
    true[fold == 1] %= 2
    decision = rng.integers(0, 4, (len(fold), n_classes)).astype(float)  # many ties
    found = pd.DataFrame(fold_scores(true, predicted, decision, fold))
    assert found.loc[0].isna().tolist() == [False, True, True, True]
    assert found.loc[0, "accuracy"] == np.mean(predicted[fold == 0] == 1)
    for number in range(1, 6):
        t, p, d = (values[fold == number] for values in (true, predicted, decision))
        positives = [1] if n_classes == 2 else np.unique(t)
        assert found.loc[number].to_dict() == pytest.approx(
            {
                "accuracy": metrics.accuracy_score(t, p),
                "balanced_accuracy": metrics.balanced_accuracy_score(t, p),
                "roc_auc": np.mean([metrics.roc_auc_score(t == c, d[:, c]) for c in positives]),
                "kappa": metrics.cohen_kappa_score(t, p),
            }
        )

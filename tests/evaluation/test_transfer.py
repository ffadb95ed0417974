"""The schemes ``transfer``, ``calibration`` and ``cross-dataset``."""

import tracemalloc
from collections import Counter

import mne
import numpy as np
import pandas as pd
import pytest
from evaluation.people import CHANNELS, arrays, as_dataset, people
from evaluation.toy import run, write_card, write_run
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import BaseCrossValidator, GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import mibench
from mibench.data import _source
from mibench.report._content import Content
from mibench.report._methods import methods

BOTH = ["transfer", "calibration"]
OPPONENTS = ["ts-lr", "rct-ts-lr", "ea-csp-lda", "ea-ts-lr", "mdwm"]


def tangent():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def first_of_each_class(y, count):
    return np.sort(np.concatenate([np.flatnonzero(y == label)[:count] for label in (0, 1)]))


def test_the_folds_are_the_rule_written_out():
    X, y, subjects, sessions = arrays(3, effect=0.15)
    results = run(
        as_dataset(X, y, subjects, sessions), {"m": tangent()}, schemes=BOTH, train="0,3,6"
    )
    assert len(results.scores) == 5 * 3 * 2
    for (scheme, train, subject), own in results.predictions.groupby(
        ["scheme", "train", "subject"]
    ):
        rows = np.flatnonzero(subjects == int(subject))
        tested = rows[first_of_each_class(y[rows], 6).max() + 1 :]
        trained = rows[first_of_each_class(y[rows], int(train.split()[0]))]
        if scheme == "transfer":
            trained = np.union1d(trained, np.flatnonzero(subjects != int(subject)))
        expected = tangent().fit(X[trained], y[trained]).predict(X[tested])
        assert own["predicted"].eq("right").tolist() == expected.astype(bool).tolist()


def test_a_session_that_calibration_uses_up_has_no_row():
    scores = run(people(n_subjects=2), "mdm", schemes="transfer", train="0,12").scores
    assert set(scores["session"]) == {"2"}
    assert scores["train"].unique().tolist() == ["0 per class", "12 per class"]
    assert scores["shares_subjects"].all()


@pytest.mark.parametrize(
    ("settings", "train", "reason"),
    [
        ({"n_subjects": 1}, "2", "There is one subject only"),
        ({"n_subjects": 2}, "5,20", "leaves none to test after 20 to calibrate on"),
    ],
)
def test_what_cannot_be_split_says_why(settings, train, reason):
    scores = run(people(**settings), "mdm", schemes="transfer", train=train).scores
    assert set(scores["status"]) == {"skipped"}
    assert scores["reason"].str.contains(reason).all()


def test_classes_recorded_one_after_the_other_are_not_tested_on_one_class():
    X, _, subjects, sessions = arrays(2, 1)
    blocks = as_dataset(X, np.tile(np.repeat([0, 1], 10), 2), subjects, sessions)
    scores = run(blocks, "mdm", schemes="transfer", train="2").scores
    assert scores["reason"].str.contains("one after the other").all()


@pytest.mark.slow
def test_noise_is_at_chance_under_every_scheme_and_opponent():
    noise = [people(name, n_subjects=8, n_trials=60, seed=n) for n, name in enumerate("AB")]
    alone = run(noise[0], OPPONENTS, schemes=[*BOTH, "within-subject"], train="0,5")
    across = run(noise, OPPONENTS, schemes="cross-dataset")
    tested = pd.concat([alone.predictions, across.predictions])
    right = (
        tested["true"]
        .eq(tested["predicted"])
        .groupby([tested["scheme"], tested["train"], tested["pipeline"]])
    )
    assert right.ngroups == 3 + 5 + 4 + 4 + 3
    assert ((right.mean() - 0.5).abs() < 3.5 * 0.5 / np.sqrt(right.size())).all()
    gains = alone.trials_saved()
    assert not (gains["p_adjusted"].lt(0.05) & gains["gain"].gt(0)).any()


def test_each_file_is_read_once_for_all_sizes_and_pipelines(tmp_path, monkeypatch):
    for seed, (subject, session) in enumerate(np.ndindex(3, 2)):
        write_run(tmp_path / f"S{subject + 1}_{session + 1}_1.npz", seed)
    reads, read = Counter(), _source.read_recording

    def counting(path, *arguments, **more):
        reads[path.name] += 1
        return read(path, *arguments, **more)

    monkeypatch.setattr(_source, "read_recording", counting)
    pipelines = ["ts-lr", "rct-ts-lr", "logvar-lda"]
    scores = run(write_card(tmp_path), pipelines, schemes=BOTH, train="0,2,3,4").scores
    assert scores["status"].eq("ok").sum() > 100
    assert len(reads) == 6
    assert set(reads.values()) == {1}


@pytest.mark.slow
def test_the_raw_trials_of_all_subjects_are_never_held_at_once(tmp_path):
    rng, shape, count = np.random.default_rng(0), (40, 3, 2000), 24
    for subject in range(count):
        np.savez(tmp_path / f"S{subject + 1}_1_1.npz", X=rng.normal(0, 10, shape), y=[0, 1] * 20)
    card = write_card(tmp_path)
    run(card, "ts-lr", subjects=1)  # imports would count otherwise
    tracemalloc.start()
    scores = run(card, "ts-lr", schemes="transfer", train="0,5").scores
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(scores["status"]) == {"ok"}
    assert peak < count * np.prod(shape) * 8 / 2


def test_cross_dataset_trains_on_the_channels_that_both_have():
    (X, y, *who), (Z, z, *whom) = arrays(2, effect=0.2), arrays(2, 1, effect=0.2, seed=1)
    wide = as_dataset(
        np.concatenate([X[:, ::-1], X[:, :1] ** 2], axis=1),
        y,
        *who,
        name="A",
        channels=[*CHANNELS[::-1], "Pz"],
    )
    narrow = as_dataset(Z, z, *whom, name="B")
    results = run([wide, narrow], {"m": tangent()}, train="dataset=A", test="dataset=B")
    assert results.scores[
        ["dataset", "scheme", "channels"]
    ].drop_duplicates().to_numpy().tolist() == [["B", "cross-dataset", 3]]
    expected = tangent().fit(X, y).predict(Z).astype(bool).tolist()
    assert results.predictions["predicted"].eq("right").tolist() == expected
    assert not results.scores["shares_subjects"].any()


def test_cross_dataset_works_at_the_lower_rate_and_says_so():
    slow = people("Slow", n_subjects=2, effect=1)
    fast = as_dataset(*arrays(2, 1, effect=1, seed=1, n_times=128), name="Fast", sfreq=128)
    results = run([slow, fast], "ea-ts-lr", train="dataset=Slow")
    scores, (paragraph, _) = results.scores, methods(Content(results))
    assert "a sampling rate of 64 Hz" in paragraph
    assert "Slow (2 subjects, SIMULATED; window: the whole trial) was only trained on" in paragraph
    assert set(scores["dataset"]) == {"Fast"}
    assert scores["reason"].str.contains("at 64 Hz").all()
    assert scores["accuracy"].min() > 0.9


def test_a_subject_is_not_trained_on_its_own_copy_in_another_dataset():
    memory = make_pipeline(mibench.estimators.TrialArray(flatten=True), LogisticRegression())
    results = run([people("A"), people("B")], {"m": memory}, train="dataset=A")
    assert results.scores["reason"].str.contains("own recordings in A were not trained on").all()
    assert results.scores["accuracy"].mean() < 0.62


def test_datasets_without_two_tasks_in_common_are_refused():
    X, y, *_ = arrays(1, 1)
    words = mibench.dataset_from_arrays(X, np.array(["up", "left"])[y], sfreq=64, name="Words")
    with pytest.raises(mibench.InputError, match="need two tasks in common"):
        run([people(), words], "mdm", schemes="cross-dataset")


@pytest.mark.slow
def test_workers_and_a_stored_run_give_the_same(tmp_path):
    data = [people("A", n_subjects=2, effect=0.2), people("B", n_subjects=3, effect=0.2, seed=1)]
    schemes = [{"name": "transfer", "train": "0,3"}, "cross-dataset"]
    plain = run(data, OPPONENTS[:3], schemes=schemes)
    shared = run(data, OPPONENTS[:3], schemes=schemes, jobs=2, out=tmp_path)
    again = run(data, OPPONENTS[:3], schemes=schemes, out=tmp_path)
    assert again.manifest["cells"]["computed"] == 0
    for other in (shared, again):
        pd.testing.assert_frame_equal(plain.predictions, other.predictions)


class OnCalibration:
    """Validates on half of the calibration trials."""

    def get_n_splits(self, X=None, y=None, groups=None, is_target=None):
        return 1

    def split(self, X, y=None, groups=None, is_target=None):
        held = np.flatnonzero(is_target)[::2]
        yield np.setdiff1d(np.arange(len(X)), held), held


class RoutedOnCalibration(OnCalibration, BaseCrossValidator):
    pass


def searching(splitter):
    def validated(model, X, y):
        return len(y)

    search = GridSearchCV(LogisticRegression(), {"C": [1]}, cv=splitter, scoring=validated)
    return make_pipeline(Covariances("oas"), TangentSpace(), search)


def test_an_inner_splitter_gets_what_it_names_or_is_told_why_not():
    by_subject = LeaveOneGroupOut()
    with config_context(enable_metadata_routing=True):
        by_subject.set_split_request(groups="subjects")
    splitters = {"named": RoutedOnCalibration(), "plain": OnCalibration(), "subjects": by_subject}
    pipelines = {name: searching(splitter) for name, splitter in splitters.items()}
    results = run(people(n_subjects=3, n_sessions=1), pipelines, schemes="transfer", train="4")
    assert results.model("named", 1)[-1].best_score_ == 4
    assert results.model("subjects", 1)[-1].best_score_ == (8 + 20 + 20) / 3
    refused = results.scores.query("pipeline == 'plain'")
    assert refused["reason"].str.contains("Derive it from BaseCrossValidator").all()


def test_a_users_splitter_sets_no_calibration_trials_aside_unasked():
    class Pooled:
        def split(self, y, metadata):
            yield np.arange(0, len(y), 2), np.arange(1, len(y), 2)

    class Counting(DummyClassifier):
        def fit(self, X, y, X_target_labeled=None, y_target_labeled=None):
            self.seen_ = len(X), X_target_labeled
            return super().fit(X, y)

    results = run(people(n_subjects=2, n_sessions=1), {"m": Counting()}, schemes=Pooled())
    assert results.model("m", 1).seen_ == (20, None)


def test_a_pipeline_can_take_mnes_epochs():
    def on_epochs(info):
        as_epochs = FunctionTransformer(lambda X: mne.EpochsArray(X * 1e-6, info, verbose=False))
        power = FunctionTransformer(lambda epochs: np.log(epochs.get_data(units="uV").var(axis=2)))
        return make_pipeline(as_epochs, power, LogisticRegression())

    scores = run(people(n_subjects=1, effect=1), on_epochs).scores
    assert scores["accuracy"].min() > 0.9

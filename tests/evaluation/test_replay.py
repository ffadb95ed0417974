"""``replay``: no decision knows the future, and the figures are those of its commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from evaluation.streams import SFREQ, make_run, write_runs
from recordings import make_trials, save
from scipy import signal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

import mibench
from mibench.estimators import GramLDA, TrialCovariances
from mibench.paradigms._steps import _STEPS

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

CARDS = Path(__file__).parents[2] / "datasets" / "real"
PLANTED = {"each": 6, "during": (0.5, 2.5)}
STRONG = {"T1": 2, "T2": 2, "T3": 2}
#: A card for each step, and for each key that changes the signal or the trials.
LIVE = {
    "band": {},
    "notch": {"steps": [{"notch": 25}]},
    "resample": {"steps": [{"resample": 75}]},
    "reference": {"steps": [{"reference": "average"}]},
    "interpolate": {"steps": ["interpolate"], "bads": ["Cz"]},
    "zscore": {"steps": ["band", "zscore"]},
    "eog_regression": {"steps": ["eog_regression"]},
    "ica": {"steps": ["ica"]},
    "sobi": {"steps": ["sobi", "zscore", "band"]},
    "reject": {"reject": "auto"},
    "sfreq": {"sfreq": 80},
    "slices": {"slices": 0.5},
}
REFUSED = {"bss_cca": {"steps": ["bss_cca"]}, "baseline": {"baseline": [-0.5, 0]}}


def replay(card, **settings):
    return mibench.replay(datasets=[card], **settings)


def one(card, **settings):
    (row,) = replay(card, **settings).to_dict("records")
    return row


@pytest.fixture(scope="module")
def clear(tmp_path_factory):
    return write_runs(tmp_path_factory.mktemp("clear"), STRONG, runs=3, **PLANTED)


def test_every_step_is_either_shown_to_be_causal_or_refused():
    assert set(_STEPS) <= {*LIVE, *REFUSED}


@pytest.mark.parametrize(
    ("name", "pipeline"),
    [
        *((name, "csp-lda") for name in LIVE),
        ("band", "ts-lr"),
        ("zscore", {"bank": {"base": "fbcsp", "band": ["8-15", "15-30"]}}),
    ],
    ids=str,
)
def test_a_later_sample_never_changes_an_earlier_decision(tmp_path, name, pipeline):
    card = write_runs(tmp_path, STRONG, runs=2, card=LIVE[name], **PLANTED)
    before = one(card, pipelines=pipeline, false_rate=10)
    random = np.random.default_rng(list(name.encode()))
    for _ in range(2):
        raw = make_run(1, STRONG, **PLANTED)
        first = random.integers(raw.n_times // 3, raw.n_times - 500)
        raw._data[:, first:] += random.normal(0, 1e-4, (len(raw.ch_names), raw.n_times - first))
        raw._data[:, first:] *= random.uniform(1, 5, (len(raw.ch_names), 1))
        save(raw, tmp_path / "S1_1_2_raw.fif")
        after = one(card, pipelines=pipeline, false_rate=10)
        old, new = (
            pd.DataFrame({key: row["timeline"][key] for key in ("time", "leading", "evidence")})
            for row in (before, after)
        )
        earlier = old["time"] <= first / SFREQ
        assert old[earlier].equals(new[earlier]) and not old[~earlier].equals(new[~earlier])
        assert before["timeline"]["threshold"] == after["timeline"]["threshold"]
        old, new = (
            [c for c in r["commands"] if c["time"] <= first / SFREQ] for r in (before, after)
        )
        assert old == new != []


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_run_live_is_refused_by_name(tmp_path, name):
    row = one(write_runs(tmp_path, runs=2, card=REFUSED[name], **PLANTED))
    assert row["status"] == "skipped" and f"'{name}'" in row["reason"]
    assert np.isnan(row["hit_rate"]) and 0 <= row["offline"] <= 1


class Powers(ClassifierMixin, BaseEstimator):
    def features(self, X):
        return np.log(X.var(axis=2))

    def fit(self, X, y):
        self.model_ = GramLDA().fit(self.features(X), y)
        self.classes_ = self.model_.classes_
        return self

    def decision_function(self, X):
        return self.model_.decision_function(self.features(X))

    def predict(self, X):
        return self.model_.predict(self.features(X))


class CentresItsBatch(Powers):
    def features(self, X):
        return (powers := super().features(X)) - powers.mean(axis=0)


@pytest.mark.parametrize("pipeline", ["ea-csp-lda", {"own": CentresItsBatch()}], ids=str)
def test_a_pipeline_that_reads_later_windows_is_refused_whether_it_says_so_or_not(clear, pipeline):
    row = one(clear, pipelines=pipeline)
    assert row["status"] == "skipped" and "cannot run live" in row["reason"]


def test_the_pipeline_gets_the_forward_filters_windows(tmp_path, monkeypatch):
    card, batches = write_runs(tmp_path, STRONG, runs=2, **PLANTED), []
    plain = Powers.features
    monkeypatch.setattr(Powers, "features", lambda self, X: batches.append(X) or plain(self, X))
    row = one(card, pipelines={"own": Powers()})
    data = 1e6 * make_run(1, STRONG, **PLANTED).get_data("eeg")
    sections = signal.butter(4, (8, 30), "bandpass", fs=SFREQ, output="sos")
    filtered = signal.sosfilt(sections, data - data[:, :1])
    assert row["timeline"]["time"][:2] == [1, 1.1]
    for tick in (0, 7, len(batches[-1]) - 1):
        assert batches[-1][tick] == pytest.approx(filtered[:, 10 * tick :][:, :100], abs=1e-6)


def test_the_played_runs_markers_only_score(tmp_path):
    card = write_runs(tmp_path, STRONG, runs=2, **PLANTED)
    true = one(card)
    raw = make_run(1, STRONG, **PLANTED)
    raw.annotations.rename({"T1": "T2", "T2": "T1"})
    save(raw, tmp_path / "S1_1_2_raw.fif")
    swapped = one(card)
    assert (swapped["hit_rate"], swapped["wrong_rate"]) == (true["wrong_rate"], true["hit_rate"])
    given = [[(c["time"], c["command"]) for c in row["commands"]] for row in (true, swapped)]
    assert given[0] == given[1] != []


def test_the_figures_are_those_of_the_commands(clear):
    row = one(clear, false_rate=8)
    outcomes, latencies, idle = [], [], 0
    for run in (2, 3):
        raw = make_run(run - 1, STRONG, **PLANTED)
        cues = raw.annotations
        given = pd.DataFrame(row["commands"]).query(f"run == '{run}'")
        in_trial = np.zeros(len(given), dtype=bool)
        for onset, marker in zip(cues.onset, cues.description, strict=True):
            own = given["time"].between(onset + 0.01, onset + 3.51)
            in_trial |= own.to_numpy()
            for first in given[own].head(1).itertuples():
                is_hit = first.command == {"T1": "left", "T2": "right"}[marker]
                outcomes.append("hit" if is_hit else "wrong")
                latencies += [first.time - onset] * is_hit
        outcomes += ["false"] * int((~in_trial).sum())
        idle += (raw.n_times / SFREQ - 0.9 - 3.5 * len(cues)) / 60
        assert given["time"].diff().min() > 1.5
    hits, errors = outcomes.count("hit"), len(outcomes) - outcomes.count("hit")
    assert (row["trials"], row["hit_rate"]) == (24, hits / 24) and hits >= 22 and errors
    assert row["wrong_rate"] == outcomes.count("wrong") / 24
    assert row["false_per_minute"] == pytest.approx(outcomes.count("false") / idle, rel=0.02)
    assert row["latency"] == pytest.approx(np.median(latencies)) and 0.5 < row["latency"] < 2
    p = hits / (hits + errors)
    bits = (1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)) * (hits + errors)
    assert row["bits_per_minute"] == pytest.approx(bits / (24 * 7 / 60))  # a cue every 7 s
    curve = pd.DataFrame(row["curve"]).set_index("false_rate")
    assert curve.loc[8, "hit_rate"] == row["hit_rate"]
    assert curve.loc[0.5, "false_per_minute"] < curve.loc[32, "false_per_minute"]


def test_a_flawless_decoder_has_the_offline_bits_whatever_the_breaks(clear):
    row = one(clear, false_rate=0.1, hold=1.2)
    assert (row["hit_rate"], row["false_per_minute"], row["offline"]) == (1, 0, 1)
    assert row["bits_per_minute"] == pytest.approx(row["offline_bits_per_minute"])


def test_evidence_of_two_levels_is_warned_of(clear):
    tree = make_pipeline(TrialCovariances(flatten=True), DecisionTreeClassifier(max_depth=1))
    with pytest.warns(mibench.MibenchWarning, match="only a few levels"):
        one(clear, pipelines={"own": tree})


def test_the_offline_score_is_a_runs(tmp_path):
    card = write_runs(tmp_path, {"T1": 1.1}, runs=3, **PLANTED)
    for sides, trials in (({"schemes": "forward"}, 24), ({"train": "run=1-2"}, 12)):
        row = one(card, **sides)
        plain = mibench.run(datasets=[card], pipelines="csp-lda", metric="accuracy", **sides)
        assert (row["offline"], row["trials"]) == (plain.scores["score"].item(), trials)


@pytest.mark.slow
def test_on_noise_hits_come_by_luck_and_the_threshold_keeps_its_rate(tmp_path):
    means = replay(write_runs(tmp_path, subjects=10, runs=3), false_rate=6).mean(numeric_only=True)
    assert means["hit_rate"] == pytest.approx(means["hit_rate_by_luck"], abs=0.04)
    assert means["hit_rate"] == pytest.approx(means["wrong_rate"], abs=0.05)
    assert 3 < means["false_per_minute"] < 8 and means["bits_per_minute"] < 0.05


def test_a_task_that_must_not_fire_is_trained_against_and_counted(tmp_path):
    card = write_runs(tmp_path, STRONG, runs=3, markers=("T1", "T2", "T3"), **PLANTED)
    row = one(card, no_fire="talk")
    assert (row["contrast"], row["trials"]) == ("left,right", 24)
    assert row["hit_rate"] > 0.9 and row["no_fire_rate"] < 0.2
    unscored = one(card, contrasts="left,right", false_rate=30)
    assert np.isnan(unscored["no_fire_rate"])
    assert "unscored" in {command["outcome"] for command in unscored["commands"]}
    switch = one(card, contrasts="left,talk", no_fire="talk")
    assert (switch["trials"], switch["wrong_rate"], switch["hit_rate"]) == (12, 0, 1)


def test_no_decision_is_made_in_a_gap_and_its_trial_is_not_scored(tmp_path):
    card, raw = write_runs(tmp_path, STRONG, runs=2, **PLANTED), make_run(1, STRONG, **PLANTED)
    raw._data[:, 1200:1250] = np.nan
    save(raw, tmp_path / "S1_1_2_raw.fif")
    row = one(card)
    assert row["trials"] == 11
    assert [time for time in row["timeline"]["time"] if 11.9 < time < 13.6] == [12, 13.5]


@pytest.mark.parametrize(
    ("runs", "settings", "reason"),
    [
        (1, {}, "one run only"),
        (2, {"train": "run=2"}, "come before those to be played"),
        (2, {"windows": [(0, 5.9)], "width": 2}, "idle"),
        (2, {"hold": 5}, "as long as --hold"),
    ],
)
def test_what_cannot_be_played_says_why(tmp_path, runs, settings, reason):
    row = one(write_runs(tmp_path, runs=runs, **PLANTED), **settings)
    assert row["status"] == "skipped" and reason in row["reason"]


def test_trials_that_are_already_cut_are_not_applicable():
    X, y = make_trials(40)
    row = one(mibench.dataset_from_arrays(X, y, sfreq=100, unit="uV", runs=np.arange(40) // 20))
    assert row["status"] == "skipped" and "already cut" in row["reason"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--scheme", "within-session"), "Use forward, or a holdout"),
        (("--no-fire", "lef"), "Did you mean 'left'"),
        (("--no-fire", "left,right"), "leaves no task"),
        (("--hold", "-1"), "hold must be a positive number"),
    ],
)
def test_bad_flags_are_refused(clear, tmp_path, words, message):
    done = command("replay", "--dataset", clear, "--out", tmp_path, *words)
    assert done.exit_code == 2 and message in done.stderr


@pytest.mark.slow
def test_the_command_prints_and_writes_and_then_reuses(clear, tmp_path):
    words = ("replay", "--dataset", clear, "--out", tmp_path)
    done = command(*words)
    assert done.exit_code == 0 and "of trials get the right command" in done.stdout
    assert (tmp_path / "replay" / "index.html").read_text("utf-8").count("<img") == 2
    (stored,) = tmp_path.glob("store/replay/*/*")
    written = stored.stat().st_mtime_ns
    (row,) = json.loads(command(*words, "--json").stdout)
    assert stored.stat().st_mtime_ns == written
    assert {"pipeline", "subject", "hit_rate", "false_per_minute", "latency"} <= set(row)
    assert len(pd.read_csv(tmp_path / "replay" / "replay-commands.csv")) == len(row["commands"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "subject", "settings"),
    [
        ("eegmmidb", 15, {}),
        ("openbci_multiday", 1, {"no_fire": "idle"}),  # with channels that are dead on one day
        (
            "Gurkok2010",
            1,
            {"no_fire": "speech", "contrasts": "left+left_speech,right+right_speech"},
        ),
    ],
)
def test_the_published_figures_come_out_again(request, name, subject, settings):
    card = CARDS / f"{name}.yaml"
    root = request.getfixturevalue("real_data") / name if card.exists() else None
    row = one(card if root else name, root=root, subjects=[subject], **settings)
    published = pd.read_csv(CARDS.parents[1] / "results" / "replay.csv")
    (own,) = published.query(
        "dataset == @name and subject == @subject and pipeline == 'csp-lda'"
    ).index
    for column in ("trials", "offline", "hit_rate", "wrong_rate"):
        assert row[column] == pytest.approx(published.loc[own, column], abs=0.035)

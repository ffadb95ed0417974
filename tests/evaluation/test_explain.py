"""``explain``: its points against plain runs, what it finds, and what it must not find."""

import json
from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from evaluation.streams import FILES, make_run, write_runs
from recordings import make_trials, save, write_card
from scipy import ndimage, signal, stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import balanced_accuracy_score
from sklearn.pipeline import make_pipeline
from statsmodels.stats.multitest import multipletests

import mibench
from mibench.estimators import GramLDA
from mibench.stats._profiles import over_subjects

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

WEAK, STRONG = {"T1": 1.15, "T2": 1.15}, {"T1": 2, "T2": 2}
THREE = ("T1", "T2", "T3")


def explain(card, by, **settings):
    return mibench.explain(datasets=[card], by=by, **{"pipelines": "csp-lda"} | settings)


def run(card, **settings):
    return mibench.run(datasets=[card], pipelines="csp-lda", **settings)


def means(rows, part):
    return rows[rows["part"] == part].groupby("at")["score"].mean()


def noise(seed, subjects=6, channels=4, classes="ab", each=10):
    random = np.random.default_rng(seed)
    y = np.concatenate([random.permutation(list(classes) * each) for _ in range(subjects)])
    X = random.normal(0, 10, (len(y), channels, 96)) * random.lognormal(
        0, 0.2, (len(y), channels, 1)
    )
    people = np.repeat(np.arange(subjects) + 1, len(y) // subjects)
    keys = {"sfreq": 64, "unit": "uV", "start": -0.5, "window": [0, 0.98], "band": [8, 25]}
    return mibench.dataset_from_arrays(X, y, subjects=people, **keys)


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    return write_runs(tmp_path_factory.mktemp("weak"), WEAK, subjects=2, runs=2)


@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
def test_each_window_scores_as_a_run_with_that_window(weak, scheme):
    rows = explain(weak, "time", step=1, schemes=scheme)
    assert list(rows["at"].unique()) == [-1, 0, 1, 2, 3]
    windows = rows[["start", "end"]].drop_duplicates().to_numpy().tolist()
    plain = run(weak, windows=windows, schemes=scheme).scores
    assert list(rows.sort_values(["at", "subject"])["score"]) == pytest.approx(list(plain["score"]))
    assert rows["shares_subjects"].eq(scheme == "cross-subject").all()


def test_each_band_scores_as_a_run_in_that_band(weak):
    rows = explain(weak, "band").sort_values(["at", "subject"])
    bands = rows[["low", "high"]].drop_duplicates().to_numpy().tolist()
    assert bands == [[1, 4], [4, 8], [8, 13], [13, 20], [20, 30], [30, 45]]  # at 100 Hz
    assert list(rows["score"]) == pytest.approx(list(run(weak, bands=bands).scores["score"]))


def test_given_bands_make_one_curve_and_one_too_high_says_why(weak):
    rows = explain(weak, "band", bands=["6-10", "10-40", "40-70"], subjects="1")
    assert list(rows["at"]) == [8, 25, 55]
    assert list(rows["band"].unique()) == ["8-30"]
    assert "half the sampling rate" in rows["reason"].iloc[2]


def test_a_neighbourhood_and_the_whole_cap_score_as_runs_on_those_channels(weak):
    rows = explain(weak, "channels", subjects="1").set_index(["part", "at"])
    around = rows.loc["neighbourhood", "Cz"]
    assert len(around["near"]) == 3 and set(around["near"]) <= {"Cz", "C3", "C4", "Pz"}
    plain = run(weak, subjects="1", channels=[around["near"], ["all"]]).scores["score"]
    assert [around["score"], rows.loc["count", 10]["score"]] == pytest.approx(list(plain))


def test_a_pair_is_scored_on_the_folds_of_all_tasks(tmp_path):
    card = write_runs(tmp_path, WEAK, markers=THREE)
    X, y, _ = (paradigm := mibench.get_paradigm(card)).get_data(paradigm.datasets[0])
    tested = run(card).predictions.sort_values("trial")
    scores = []
    for fold in range(5):
        train, test = ((tested["fold"].eq(fold) == side) & (y != "talk") for side in (False, True))
        model = mibench.get_pipeline("csp-lda").fit(X[train], y[train])
        scores.append(balanced_accuracy_score(y[test], model.predict(X[test])))
    assert means(explain(card, "tasks"), "set")["left,right"] == pytest.approx(np.mean(scores))


def test_it_finds_when_and_where(tmp_path):
    rows = explain(write_runs(tmp_path, STRONG, runs=2), ["time", "channels"])
    time = rows[rows["by"] == "time"]
    shown = time[time["p"] < 0.05]
    assert {1.25, 1.5, 1.75} <= set(shown["at"]) <= {0.75, 1, 1.25, 1.5, 1.75, 2, 2.25}
    assert time["end"].min() <= -1
    two = rows[(rows["part"] == "count") & (rows["at"] == 2)].iloc[0]
    assert two["chosen"] == {"C3": 1, "C4": 1} and two["score"] == 1


def test_the_smear_is_how_early_the_filter_answers_a_step(weak):
    sections = signal.butter(4, (8, 30), "bandpass", fs=100, output="sos")
    response = np.abs(signal.sosfiltfilt(sections, np.repeat([0.0, 1.0], 500)))
    early = (500 - np.argmax(response > 0.05 * response.max())) / 100
    assert explain(weak, "time", step=2, subjects="1")["smear"].unique() == pytest.approx([early])


def test_a_gap_costs_its_trial_only_in_the_windows_that_reach_it(tmp_path):
    raw = make_run(0)
    raw._data[:, 1010:1040] = np.nan  # 0.9 to 0.6 s before the second cue
    save(raw, tmp_path / "S1_1_1_raw.fif")
    rows = explain(write_card(tmp_path, files=FILES, window=[0.5, 2.5]), "time").set_index("at")
    assert set(rows.loc[rows["start"] < -0.6, "n_trials"]) == {19}
    assert set(rows.loc[rows["start"] >= -0.6, "n_trials"]) == {20}


def test_rejection_keeps_the_same_trials_at_every_point(tmp_path):
    raw = make_run(0)
    raw._data[5, 1200:1300] += 1e-3 * np.sin(np.arange(100))  # at 16 Hz, within the second trial
    raw._data[5, 1700:1750] += 1e-3 * np.sin(np.arange(50))  # before the third
    save(raw, tmp_path / "S1_1_1_raw.fif")
    card = write_card(tmp_path, files=FILES, window=[0.5, 2.5], reject="500 uV")
    assert set(explain(card, ["time", "band"])["n_trials"]) == {19}


def test_a_task_with_its_own_window_keeps_the_curve_within_the_trials(tmp_path):
    tasks = {"left": "T1", "rest": {"marker": "T1", "window": [-2, 0]}}
    card = write_runs(tmp_path, STRONG, card={"tasks": tasks})
    with pytest.warns(mibench.MibenchWarning, match="stay within the trials"):
        rows = explain(card, "time")
    assert (rows["start"].min(), rows["end"].max()) == (0.5, 2.5)
    assert means(rows, "window")[1.5] == 1


def test_the_group_has_no_point_that_few_subjects_have(tmp_path):
    card = write_runs(tmp_path, [{"T2": 1.5}] * 3 + [{"T3": 2}], subjects=4, markers=("T2", "T3"))
    for subject in (1, 2, 3):
        raw = make_run(subject, {"T2": 1.5}, markers=("T2", "T3")).drop_channels(["P3", "Pz", "P4"])
        save(raw, tmp_path / f"S{subject}_1_1_raw.fif")
    words = ("explain", "--dataset", card, "--by", "channels", "--out", tmp_path / "out")
    said = command(*words).stdout
    assert "P" not in said.splitlines()[1] and "leaves out 4 points" in said
    table = pd.read_csv(tmp_path / "out" / "explain" / "channels.csv").set_index("point")
    assert table.loc["all channels", "n"] == 4
    assert np.isnan(table.loc["around Pz", "score"]) and table.loc["around Pz", "subject 4"] == 1


def test_trials_with_nothing_before_the_marker_are_warned_of():
    dataset = mibench.dataset_from_arrays(*make_trials(), sfreq=100, unit="uV")
    with pytest.warns(mibench.MibenchWarning, match="times count from the first sample"):
        rows = explain(dataset, "time", step=0.5)
    assert list(rows["at"]) == [0.5, 1, 1.5]


def test_three_classes_get_a_pipeline_that_can_tell_them_apart(tmp_path):
    card = write_runs(tmp_path, dict.fromkeys(THREE, 2), markers=THREE)
    rows = explain(card, "time", pipelines=None, step=1.5)
    assert set(rows["pipeline"]) == {"ts-lr"} and means(rows, "window")[1.5] > 0.9


def test_people_get_their_own_best_pair(tmp_path):
    gains = [{"T1": 2}, {"T1": 2}, {"T3": 2}]  # the third cannot tell left from right
    rows = explain(write_runs(tmp_path, gains, subjects=3, markers=THREE), "tasks")
    own, common = (rows[rows["part"] == part].set_index("subject") for part in ("own", "common"))
    assert own["score"].min() >= 0.9
    assert all("talk" in pair for pair in own.loc["3", "chosen"])
    (pair,) = common.loc["3", "chosen"]
    others = rows[(rows["part"] == "set") & (rows["subject"] != "3")]
    assert means(others, "set")[pair] == means(others, "set").max()
    assert common.loc["3", "score"] == means(rows[rows["subject"] == "3"], "set")[pair]


@pytest.mark.slow
def test_channels_and_tasks_that_are_chosen_in_noise_stay_at_chance():
    """With so many to choose from, a choice that saw the test trials would score about 0.75."""
    counts = means(explain(noise(0, 16, channels=24), "channels"), "count")
    assert counts.drop(24).mean() == pytest.approx(0.5, abs=0.06)
    rows = explain(noise(1, 10, classes="abcde"), "tasks", pipelines="logvar-lda")
    chosen = rows[rows["part"].isin(["own", "common"])]
    assert sorted(set(chosen["chance"].round(3))) == [0.333, 0.5]
    assert (chosen["score"] - chosen["chance"]).mean() == pytest.approx(0, abs=0.05)


@pytest.mark.slow
def test_noise_seldom_has_a_cluster():
    studies = [explain(noise(seed), "time", step=0.25) for seed in range(20)]
    found = sum(rows["p_group"].min() < 0.05 for rows in studies)
    assert found <= stats.binom.ppf(0.99, len(studies), 0.05)
    rows = pd.concat(studies)
    assert means(rows, "window").between(0.45, 0.55).all()
    assert (rows["p"] < 0.05).sum() <= 0.05 * 20 * 6


def test_subjects_who_share_their_training_need_a_larger_effect():
    excess, guessing = pd.DataFrame(np.full((6, 5), 0.17)), pd.DataFrame(np.full((6, 5), 1 / 60))
    apart, shared = (over_subjects(excess, guessing, flag, (5,)).min() for flag in (False, True))
    assert (apart, shared) == (1 / 64, 1)


def test_the_tests_are_the_formulas(tmp_path):
    rows = explain(write_runs(tmp_path, {"T1": 1.5}, subjects=6), ["time", "band"], step=0.5)
    guessing, flips = 1 / (3 * 20), np.array(list(product([1, -1], repeat=6)))[:, :, None]
    time, band = (
        rows[rows["by"] == by].pivot(index="subject", columns="at", values="score").to_numpy() - 0.5
        for by in ("time", "band")
    )

    def masses(excess):
        t = excess.mean(axis=0) / np.sqrt(np.maximum(excess.var(axis=0, ddof=1), 2 * guessing) / 6)
        labels, count = ndimage.label(t > stats.t.isf(0.05, 5))
        return np.r_[0, ndimage.sum(t, labels, range(1, count + 1))][labels]

    largest = np.array([masses(own).max() for own in flips * time])
    clusters = [np.mean(largest >= mass - 1e-9) if mass else 1 for mass in masses(time)]
    highest = (flips * band).mean(axis=1).max(axis=1)
    bands = [np.mean(highest >= mean - 1e-9) for mean in band.mean(axis=0)]
    by_trials = stats.norm.sf(band.mean(axis=0) / np.sqrt(2 * guessing / 6))
    bands = list(np.maximum(bands, multipletests(by_trials, method="holm")[1]))
    first = rows[rows["subject"] == "1"]
    assert list(first["p_group"]) == pytest.approx(clusters + bands)
    assert min(clusters) < 0.05
    plain = stats.norm.sf(time[0].max() / np.sqrt(2 * guessing))
    assert first.loc[first["by"] == "time", "p"].min() == pytest.approx(plain * time.shape[1])


class NeedsTwo(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        if X.shape[1] < 2:
            raise ValueError("one channel is too few")
        self.model_ = GramLDA().fit(np.log(X.var(axis=2)), y)
        self.classes_ = self.model_.classes_
        return self

    def predict(self, X):
        return self.model_.predict(np.log(X.var(axis=2)))


def test_an_error_costs_one_point_and_is_told(weak):
    with pytest.warns(mibench.MibenchWarning, match="own failed.*one channel is too few"):
        rows = explain(weak, "channels", pipelines={"own": make_pipeline(NeedsTwo())}, subjects="1")
    assert list(rows.loc[rows["status"] != "ok", "at"]) == [1]


@pytest.mark.parametrize(
    ("by", "card", "settings", "reason"),
    [
        ("tasks", {}, {}, "two tasks only"),
        ("time", {"slices": 1}, {}, "Remove 'slices'"),
        ("time", {}, {"width": 1, "span": "20,20.5"}, "No window of 1 s fits"),
        ("band", {}, {"pipelines": "fbcsp"}, "bands of its own"),
        ("channels", {"channels": ["C3"]}, {}, "one channel only"),
    ],
)
def test_a_question_that_does_not_apply_says_why(tmp_path, by, card, settings, reason):
    (row,) = explain(write_runs(tmp_path, card=card), by, **settings).to_dict("records")
    assert row["status"] == "skipped" and reason in row["reason"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--by", "chanels"), "Did you mean 'channels'"),
        (("--width", "0"), "width must be a positive number"),
        (("--span", "3,1"), "is not a window"),
        (("--by", "band", "--band", "broad", "--band", "8-13"), "both its edges"),
    ],
)
def test_bad_flags_are_refused(weak, tmp_path, words, message):
    done = command("explain", "--dataset", weak, "--out", tmp_path, *words)
    assert done.exit_code == 2 and message in done.stderr


def test_stored_points_are_reused_until_the_recordings_change(tmp_path):
    card, out = write_runs(tmp_path, WEAK), tmp_path / "out"

    def stored(**settings):
        rows = explain(card, "time", step=1, out=out, **settings)
        return rows, {path: path.stat().st_mtime_ns for path in out.glob("store/explain/*/*")}

    (first, files), (again, same) = stored(), stored()
    pd.testing.assert_frame_equal(first, again)
    assert files == same and len(files) == 1
    raw = mne.io.read_raw(tmp_path / "S1_1_1_raw.fif", preload=True, verbose="error")
    raw._data[:, 300:350] *= 3  # before the first cue, where a plain run does not look
    save(raw, tmp_path / "S1_1_1_raw.fif")
    assert len(stored()[1]) == 2


@pytest.mark.slow
def test_the_command_answers_all_that_apply_with_a_sentence_a_table_and_a_figure(tmp_path):
    tasks = {"<b>left": "T1", "=right": "T2", "talk": "T3"}
    keys = {"tasks": tasks, "contrasts": ["<b>left,=right"], "simulated": True}
    card = write_runs(tmp_path, STRONG, subjects=2, markers=THREE, card=keys)
    words = ("explain", "--dataset", card, "--out", tmp_path / "out")
    done, folder = command(*words, "--verbose"), tmp_path / "out" / "explain"
    assert done.exit_code == 0 and done.stdout.count("SIMULATED") == 4
    assert "with a peak of roc_auc 1.00 at 1" in done.stdout and "smear it by 0.1" in done.stdout
    assert "muscle range" in done.stdout and "Subject 2: The best pair is" in done.stdout
    names = product(("time", "band", "channels", "tasks"), ("csv", "png", "pdf"))
    expected = {f"{by}-SIMULATED.{form}" for by, form in names}
    assert {path.name for path in folder.glob("*-SIMULATED.*")} == expected
    page = (folder / "index.html").read_text("utf-8")
    assert page.count("<img") == 4 and "<b>left" not in page and "&lt;b&gt;left" in page
    assert "\n\"'=right,talk" in (folder / "tasks-SIMULATED.csv").read_text("utf-8")
    rows = json.loads(command(*words, "--by", "time-band", "--step", "1", "--json").stdout)
    assert {(row["at"], row["low"]) for row in rows} >= {(-1, 1), (3, 30)}
    assert {path.name for path in folder.glob("*-SIMULATED.*")} > expected


def test_an_early_rise_is_pointed_out(tmp_path):
    card = write_runs(tmp_path, STRONG, runs=2, during=(-1.5, 2))
    done = command("explain", "--dataset", card, "--by", "time", "--out", tmp_path / "out")
    assert "begins before the marker" in done.stdout


@pytest.mark.slow
def test_dasallas_response_lies_in_the_first_half_second():
    given = {"subjects": "2", "contrasts": "vowel_a,control", "span": "-0.5,1.1"}
    rows = mibench.explain(datasets="DaSalla2009", by="time", **given)
    assert list(rows["pipeline"].unique()) == ["csp-lda", "xdawn-ts-lr"]
    shown = rows[rows["p"] < 0.05]
    assert shown["at"].between(0, 0.5).all() and shown["score"].max() > 0.9


@pytest.mark.slow
def test_tongs_rhythm_lies_at_c3_and_fc3():
    rows = explain("Tong2023", "channels", subjects="2", contrasts="speech_write,left_hand")
    assert means(rows, "neighbourhood").idxmax() in ("C3", "FC3")
    four = rows.loc[(rows["part"] == "count") & (rows["at"] == 4), "chosen"].iloc[0]
    assert min(four["C3"], four["FC3"]) >= 0.8


@pytest.mark.slow
def test_jahangiris_syllables_lie_in_gamma():
    rows = explain("Jahangiri2018", "band", subjects="1", contrasts="ba,fo,le,ry")
    assert set(rows.loc[rows["p"] < 0.05, "low"]) == {60, 75}


def test_martmi_is_at_chance_before_the_cue_and_rises_during_the_imagery(real_data):
    with np.load(real_data / "martmi" / "sub-01_ses-1.npz") as file:
        keys = {"sfreq": 250, "unit": "0.05 uV", "start": -2.9, "band": [8, 30], "window": [1, 5]}
        dataset = mibench.dataset_from_arrays(file["X"], file["y"], **keys)
    rows = explain(dataset, "time", pipelines="ts-lr", metric="accuracy")
    before, shown = rows[rows["end"] <= 0], rows[rows["p"] < 0.05]
    assert len(before) == 3 and before["score"].mean() == pytest.approx(0.5, abs=0.05)
    assert len(shown) >= 4 and shown["at"].between(1, 6).all() and shown["score"].max() > 0.7

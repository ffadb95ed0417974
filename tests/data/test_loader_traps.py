"""MOABB's loaders that join, sort or mistype, on made-up files in their layouts."""

import warnings
from collections import Counter

import mne
import moabb.datasets
import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from moabb.datasets import hefmi_ich2025
from moabb.paradigms import MotorImagery
from numpy.testing import assert_allclose
from scipy.io import savemat

import mibench
from mibench.data._catalogue import open_source
from mibench.data._epochs import find_epochs
from mibench.data._moabb_joins import Join, even_joins, is_padding
from mibench.paradigms._reference import reference

pytestmark = [
    pytest.mark.filterwarnings("ignore::mibench.MibenchWarning", "ignore:Montage name"),
    pytest.mark.slow,
]

SITES = ["Fp1", "C3", "Cz", "C4", "Pz", "O1"]
N = 12  # trials in a file


@pytest.fixture
def files(offline, tmp_path, monkeypatch):
    """Point a loader at files, which stock MOABB then finds too."""
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    monkeypatch.setenv("MNE_DATA", str(tmp_path))

    def point(name, found, method="data_path"):
        monkeypatch.setattr(getattr(moabb.datasets, name), method, lambda *args, **kwargs: found)

    point.folder, point.patch = tmp_path, monkeypatch
    return point


def trials(n_channels, size, count=N, seed=0):
    """Noise on a slow wave, so that a trial's ends lie far from any zeros beside it."""
    wave = 500 * np.cos(np.linspace(0, np.pi, size))
    return np.random.default_rng(seed).normal(0, 10, (count, n_channels, size)) + wave


def saved(files, name, **content):
    savemat(files.folder / name, content)
    return str(files.folder / name)


def cho(files):
    left, right = (np.hstack(trials(68, 896, N // 2, seed)) for seed in (0, 1))
    event = np.tile(np.arange(896) == 255, N // 2).astype(float)
    eeg = {"imagery_left": left, "imagery_right": right, "imagery_event": event, "srate": 128}
    files("Cho2017", saved(files, "s01.mat", eeg=eeg))


def weibo(files, labels=(1, 2) * (N // 2)):
    data = trials(64, 1600).transpose(1, 2, 0)
    files("Weibo2014", saved(files, "1.mat", data=data, label=labels))


def upper_limb(files):
    epo = {"x": trials(6, 2501).T, "y": np.eye(3)[np.arange(N) % 3].T}
    path = saved(files, "1.mat", epo=epo | {"clab": np.array(SITES, object)})
    files.patch.setattr(moabb.datasets.bcicomp2020_upper_limb, "_SESSIONS", [("training", "0")])
    files("BCIComp2020UpperLimb", {"training": path}, "_download_all_splits")


def hefmi(files):
    (files.folder / "MNE-hefmiich2025-data").mkdir()
    epo = {"X": trials(6, 2700).T, "y": np.arange(N) % 2, "fs": 100}
    saved(files, "MNE-hefmiich2025-data/1.mat", epo=epo)
    files.patch.setattr(hefmi_ich2025, "_MANIFEST", {1: [(0, "1.mat")]})
    files("HefmiIch2025", None)


def wang(files):
    signal = trials(len(moabb.datasets.wang2026._CHANNELS), 5000).T
    run = {"trialSignal": signal, "trialTargetClass": np.tile(np.arange(N) % 2, (5, 1))}
    files("Wang2026", [saved(files, "S1_sess01_run01.mat", runData=run)])


def wairagkar(files):
    cells, data = np.empty((19, 3, N // 3), object), trials(19, 6144)
    for channel, task, trial in np.ndindex(cells.shape):
        cells[channel, task, trial] = data[3 * trial + task, channel]
    files("Wairagkar2018", saved(files, "1.mat", Participant1=cells))


def kaneshiro(files):
    content = {"X_3D": trials(124, 32).transpose(1, 2, 0), "categoryLabels": np.arange(N) % 2 + 1}
    files("Kaneshiro2015", saved(files, "S1.mat", Fs=62.5, **content))


def stieger(files, sessions=(1,)):
    """Trials of 7 to 12 s, with the cue at 2 s. The second is an artefact, and gets no marker."""
    paths = []
    for session in sessions:
        data, time = np.empty(N + 1, object), np.empty(N + 1, object)
        facts = np.zeros(N + 1, [(n, object) for n in ("artifact", "triallength", "targetnumber")])
        for number, seconds in enumerate([7, 9, *[7, 7, 12, 12] * 3][: N + 1]):
            data[number] = trials(6, 100 * seconds + 1, 1, 100 * session + number)[0]
            time[number] = 10.0 * np.arange(-200, 100 * seconds - 199)
            facts[number] = (number == 1, seconds - 4, number % 2 + 1)
        channels = {"label": np.array(SITES, object), "noisechan": []}
        bci = {"data": data, "time": time, "TrialData": facts, "SRATE": 100, "chaninfo": channels}
        paths.append(saved(files, f"S1_Session_{session}.mat", BCI=bci))
    files("Stieger2021", paths)


def beetl(files):
    folder, data = files.folder / "finalMI" / "S4", trials(32, 800)
    for part in ("training", "testing"):
        (folder / part).mkdir(parents=True)
        np.save(folder / part / f"{part}_s4X.npy", data + (part == "testing"))
    np.save(folder / "training" / "training_s4y.npy", np.arange(N) % 4)
    np.savetxt(files.folder / "final_MI_label.txt", np.arange(5 * N) % 4, "%d")
    files("Beetl2021_B", [files.folder])
    return data


def outcomes(name, window, subject="1"):
    source, counts = open_source(name), Counter()
    for recording in source.recordings(subject, source.card.tasks):
        found = find_epochs(recording, source.card, source.card.tasks, window)
        counts["kept"] += len(found.kept)
        for (_, reason), count in found.dropped.items():
            counts["left" if reason.startswith("window leaves the") else reason] += count
    return +counts


#: How to write each one's files, and the first and last sample of a trial, in seconds from its cue.
JOINED = {
    "Cho2017": (cho, 128, -255, 640),
    "Weibo2014": (weibo, 200, 0, 1599),
    "BCIComp2020UpperLimb": (upper_limb, 250, 0, 1000),
    "HefmiIch2025": (hefmi, 100, -1200, 1499),
    "Wang2026": (wang, 1000, 0, 4999),
    "Wairagkar2018": (wairagkar, 1024, -3072, 3072),
    "Kaneshiro2015": (kaneshiro, 62.5, 0, 31),
}


@pytest.mark.parametrize("name", JOINED)
def test_a_window_may_fill_its_trial_and_no_more(files, name):
    write, rate, first, last = JOINED[name]
    write(files)
    count = N - (name == "Kaneshiro2015")  # MOABB misses an event on the first sample
    assert outcomes(name, (first / rate, last / rate)) == {"kept": count}
    assert outcomes(name, ((first - 1) / rate, last / rate)) == {"left": count}
    assert outcomes(name, (first / rate, (last + 1) / rate)) == {"left": count}


@pytest.mark.parametrize("name", [*JOINED, "Stieger2021"])
def test_the_own_interval_gives_moabbs_trials_without_a_warning(files, name):
    (JOINED[name][0] if name in JOINED else stieger)(files)
    dataset = mibench.get_dataset(name)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mibench.MibenchWarning)
        present = {m.text for m in next(open_source(name).recordings("1", ())).segments[0].markers}
        paradigm = mibench.get_paradigm(dataset, ",".join(present), band=(8, 30))
        X, y, _ = paradigm.get_data(dataset, [1])
    stock = MotorImagery(len(present), events=list(present), fmax=30).get_data(dataset, [1])
    assert list(y) == list(stock[1])
    assert_allclose(X, stock[0], atol=1e-8)


def test_trials_of_unequal_length(files):
    stieger(files)
    assert outcomes("Stieger2021", (-2, 5)) == {"kept": N}
    assert outcomes("Stieger2021", (-2.01, 3)) == {"left": N}
    assert outcomes("Stieger2021", (0, 5.01)) == outcomes("Stieger2021", (0, 10))
    assert outcomes("Stieger2021", (0, 10)) == {"kept": 5, "left": 7}
    words = ("--subjects", 1, "--contrast", "left_hand,right_hand", "--pipeline", "dummy")
    done = command("run", "--dataset", "Stieger2021", *words, "--window=0,6", "--out", files.folder)
    assert "Dropped 7 of 12 trials (window leaves the trial: 7)" in done.stderr


def test_joins_that_cannot_be_found_confine_windows_to_the_interval(files):
    stieger(files)
    files.patch.setattr("mibench.data._moabb_joins.hasattr", lambda *args: False, raising=False)
    assert outcomes("Stieger2021", (0, 3)) == {"kept": N}
    assert outcomes("Stieger2021", (0, 3.01)) == {"left": N}
    (recording,) = open_source("Stieger2021").recordings("1", ())
    assert "could not be found" in recording.warnings[0]


def test_beetls_interval_stops_short_of_the_next_trial(files):
    planted = beetl(files)
    dataset = mibench.get_dataset("Beetl2021_B")
    X = mibench.get_paradigm(dataset, band="broad").get_data(dataset, [4])[0]
    assert_allclose(X[:N], planted)
    assert outcomes("Beetl2021_B", (0.005, 4.005), "4") == {"left": 2 * N}


def test_even_joins_are_found_or_declined():
    random = np.random.default_rng(0)
    for _ in range(200):
        size, count, gap = random.integers([50, 6, 4], [4000, 120, 600]).tolist()
        starts = [n * size + gap * (n >= count) for n in range(2 * count)]
        cues = (np.array(starts) + random.integers(size)).tolist()
        zeros, total = [Join(count * size, count * size + gap)], 2 * count * size + gap
        assert sorted(join.end for join in even_joins(zeros, cues, total)) == starts[1:]
        assert even_joins(zeros, cues, total + 1) is None
        assert not is_padding(zeros, cues)
    jittered = 4000 * np.arange(40) + 1000 + random.integers(-9, 9, 40)
    assert even_joins([], jittered.tolist(), 160_000)[0] == (4000, 4000)


def test_trials_stored_by_class_have_no_order(files):
    cho(files)
    out = files.folder / "out"
    words = ("--dataset", "Cho2017", "--subjects", 1, "--pipeline", "csp-lda", "--out", out)
    done = command("run", *words, "--scheme", "blockwise", "--scheme", "within-session")
    assert "order of recording is unknown" in done.stderr
    scores = pd.read_csv(out / "scores.csv").set_index("scheme")
    assert scores["status"].to_dict() == {"blockwise": "skipped", "within-session": "ok"}
    assert "stored class by class" in scores.loc["blockwise", "reason"]
    rows = mibench.audit(datasets=["Cho2017"], subjects="1", permutations=0, out=out)
    order = rows.set_index("check").loc["order"]
    assert not order["applicable"] and "stored class by class" in order["message"]
    said = done.stdout + done.stderr + (out / "index.html").read_text("utf-8")
    assert "follows recording order" not in said


@pytest.mark.parametrize(
    ("labels", "status"), [([1, 2] * 6, "ok"), ([1] * 6 + [2] * 6, "skipped")], ids=str
)
def test_the_labels_show_whether_a_file_was_sorted(files, labels, status):
    weibo(files, labels)
    options = {"contrasts": ["left_hand,right_hand"], "schemes": ["blockwise"], "subjects": "1"}
    scores = mibench.run(datasets=["Weibo2014"], pipelines=["dummy"], **options).scores
    assert list(scores["status"]) == [status]


def test_a_task_that_had_its_own_block_is_still_flagged(files):
    weibo(files, [1, 2] * 3 + [7] * 6)
    options = {"contrasts": ["left_hand+right_hand,rest"], "subjects": "1"}
    with pytest.warns(mibench.MibenchWarning, match="Class follows recording order"):
        mibench.run(datasets=["Weibo2014"], pipelines=["dummy"], **options)


def trained_on(dataset, contrast="left_hand,right_hand"):
    options = {"contrasts": [contrast], "schemes": ["forward"], "subjects": "1"}
    scores = mibench.run(datasets=[dataset], pipelines=["dummy"], **options).scores
    return dict(zip(scores["session"], scores["samples"], strict=True))


def test_forward_follows_time_however_sessions_are_listed(files):
    stieger(files, sessions=(10, 2, 1))
    assert trained_on("Stieger2021") == {"2": N, "10": 2 * N}


def test_forward_follows_time_however_sessions_are_asked_for(files):
    def run(*args):
        raw = mne.io.RawArray(np.hstack(trials(6, 500)) * 1e-6, mne.create_info(SITES, 100, "eeg"))
        texts = list(dataset.event_id) * (N // 2 - 1)
        return {"0": raw.set_annotations(mne.Annotations(1 + 5 * np.arange(N - 2), 0, texts))}

    dataset = moabb.datasets.Lee2019_MI(sessions=[2, 1])
    files("Lee2019_MI", {"2": run(), "1": run()}, "_get_single_subject_data")
    assert list(trained_on(dataset)) == ["2"]
    dataset = moabb.datasets.Liu2025(sessions=["post", "pre"])
    files("Liu2025", {"0post": run(), "1pre": run()}, "_get_single_subject_data")
    assert list(trained_on(dataset, "gait_imagery,rest")) == ["0post"]


def physionet(files):
    def load(self, subject, run):
        signal = np.hstack(trials(6, 640, seed=run)) * 1e-6
        raw = mne.io.RawArray(signal, mne.create_info(SITES, 160, "eeg"))
        return raw.set_annotations(mne.Annotations(4 * np.arange(1, 9), 0, ["T0", "T1"] * 4))

    files.patch.setattr(moabb.datasets.PhysionetMI, "_load_one_run", load)


@pytest.mark.parametrize("scheme", ["forward", "blockwise"])
def test_physionets_runs_alternate_in_time(files, scheme):
    physionet(files)
    options = {"contrasts": ["left_hand+hands,rest"], "subjects": "1", "pipelines": ["dummy"]}
    schemes = [{"name": scheme, "folds": 6} if scheme == "blockwise" else scheme]
    tested = mibench.run(datasets=["PhysionetMI"], schemes=schemes, **options).predictions
    runs = list(tested.sort_values("fold")["run"].unique())
    assert runs == list("031425")[scheme == "forward" :]  # the files 4, 6, 8, 10, 12 and 14


def test_physionets_doubtful_subjects_warn(files):
    physionet(files)
    source = open_source("PhysionetMI")
    said = {s: "".join(next(source.recordings(s, ["hands"])).warnings) for s in ("1", "88", "104")}
    assert not said["1"] and "128 Hz" in said["88"] and "128" not in said["104"] != ""


def nieto(files, telling):
    """BioSemi's 128 channels and its 8 inputs, of which some are larger for one class."""
    names = [f"{letter}{number}" for letter in "ABCD" for number in range(1, 33)]
    names += [*(f"EXG{number}" for number in range(1, 9)), "Status"]
    codes = [22, *np.random.default_rng(0).permutation([31, 32] * 10)]

    def bdf(*args, **kwargs):
        data = np.random.default_rng(next(seeds)).normal(0, 1e-5, (137, 1024 * len(codes) + 1024))
        data[-1] = 0
        for number, code in enumerate(codes):
            data[-1, 10 + 1024 * number] = code
            for name in telling * int(code == 31):
                data[names.index(name), 1024 * number + 200 : 1024 * number + 950] *= 6
        return mne.io.RawArray(data, mne.create_info(names, 256, ["eeg"] * 136 + ["stim"]))

    seeds = iter(range(100))
    files.patch.setattr(mne.io, "read_raw_bdf", bdf)
    files("Nieto2022", "file")
    for path in open_source("Nieto2022").paths("1"):
        path.parent.mkdir(parents=True)
        path.touch()


@pytest.mark.parametrize(
    ("telling", "flagged"),
    [(["EXG3", "EXG4"], ["eyes"]), (["EXG7"], ["muscle"]), (["A1", "A2", "EXG1", "EXG2"], [])],
    ids=str,
)
def test_nietos_checks_read_the_right_channels(files, telling, flagged):
    nieto(files, telling)
    options = {"contrasts": ["inner/up,inner/down"], "subjects": "1", "pipelines": ["dummy"]}
    rows = mibench.audit(datasets=["Nieto2022"], permutations=0, **options).set_index("check")
    assert [check for check in ("eyes", "muscle") if rows.loc[check, "flagged"]] == flagged
    assert "at EXG3, EXG4, EXG5, EXG6 (" in rows.loc["eyes", "message"]
    assert "at EXG7, EXG8 (" in rows.loc["muscle", "message"]


def test_nietos_ears_can_be_the_reference(files):
    nieto(files, [])
    recording = next(open_source("Nieto2022").recordings("1", ()))
    assert len(recording.names("eeg")) == 128 and not recording.warnings
    data = recording.segments[0].data
    referenced = reference(recording, ["EXG1", "EXG2"]).segments[0].data
    assert_allclose(referenced[:128], data[:128] - data[128:130].mean(axis=0))


def test_the_berlin_caps_older_names_stay_eeg(files):
    from moabb.datasets.bnci import bnci_2003

    def convert(path, names, kinds):
        raw = mne.io.RawArray(
            np.hstack(trials(118, 400)) * 1e-6, mne.create_info(names, 100, kinds)
        )
        return raw.set_annotations(mne.Annotations([1, 9], 0, ["feet", "right_hand"])), {}

    files.patch.setattr(bnci_2003, "data_path", lambda *args: ["file"])
    files.patch.setattr(bnci_2003, "_convert_bbci2003", convert)
    (recording,) = open_source("BNCI2003_004").recordings("1", ())
    assert len(recording.names("eeg")) == 118 and not recording.warnings

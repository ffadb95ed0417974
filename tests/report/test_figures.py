"""Figures of planted arrays, against MNE, SciPy, NumPy and the runner's own predictions."""

import base64
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from scipy.signal import ShortTimeFFT, get_window
from scipy.stats import trim_mean

import mibench
from mibench.data._catalogue import open_source
from mibench.data._source import MemorySource
from mibench.engine._engine import Engine
from mibench.engine._store import Store
from mibench.estimators import DaviesBouldinSelector, GaborTransform
from mibench.plans._figures import SPECS
from mibench.report.figures._drawing import draw_figures, image_url, plot

CHANNELS = ["C3", "Cz", "C4", "Fz", "Pz", "T7", "T8", "Oz"]
SFREQ = 100
TIMES = np.arange(-200, 300) / SFREQ
FIVE = ["left", "right", "left_speech", "right_speech", "speech"]


def noise(trials=40, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal((trials, len(CHANNELS), len(TIMES)))


def labels(X, tasks=("a", "b")):
    return np.resize(tasks, len(X))


def source_of(X, tasks=("a", "b"), channels=CHANNELS, **more):
    settings = {"sfreq": SFREQ, "channels": channels, "start": TIMES[0], "unit": "uV"} | more
    return open_source(mibench.dataset_from_arrays(X, labels(X, tasks), **settings))


def drawn(source, kind, results=None, **settings):
    (figure,) = draw_figures(source, [{"kind": kind, **settings}], results)
    assert not figure.reason
    return figure


def samples_at(times):
    return np.rint((np.asarray(times) - TIMES[0]) * SFREQ).astype(int)


@pytest.mark.parametrize("method", ["wavelet", "stft"])
def test_ersp_equals_that_of_mne_and_scipy(method):
    X = noise()
    X[:, 0] += 15 * np.sin(2 * np.pi * 12 * TIMES) * (TIMES < 0.5)
    settings = {"band": [8, 30], "window": [-1, 2], "baseline": [-1.3, -0.5], "method": method}
    values = drawn(source_of(X), "ersp", tasks="b", channels="C3", **settings).values
    frequencies, trials = np.arange(8, 31), X[1::2, :1]
    if method == "wavelet":
        power = mne.time_frequency.tfr_array_morlet(
            trials, SFREQ, frequencies, frequencies / 2, output="power"
        )[:, 0]
    else:
        stft = ShortTimeFFT(get_window("hamming", SFREQ), 1, SFREQ)
        power = stft.spectrogram(trials[:, 0], p0=0, p1=len(TIMES))[:, frequencies]
    level = trim_mean(10 * np.log10(power), 0.2)
    baseline = level[:, samples_at(-1.3) : samples_at(-0.5) + 1 : 2].mean(axis=1, keepdims=True)
    expected = level[:, samples_at(values["times"])] - baseline
    assert expected.min() < -8
    np.testing.assert_allclose(values["db"][0, 0], expected, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subjects", "trials", "alpha"), [(1, 60, 0.05), (1, 7, 0.05), (20, 10, 0.01)]
)
def test_the_mask_shows_noise_at_about_its_stated_rate(subjects, trials, alpha):
    X = noise(subjects * trials)
    source = source_of(X, ["a"], subjects=np.repeat(np.arange(subjects), trials))
    channels = CHANNELS if subjects == 1 else CHANNELS[:3]
    values = drawn(source, "ersp", channels=channels, band=[8, 40], alpha=alpha).values
    assert 0.5 * alpha < values["shown"].mean() < 1.7 * alpha
    assert abs(values["db"].mean()) < 1 / np.sqrt(len(X))


def test_the_mask_finds_a_planted_fall_of_the_right_size():
    X = noise(100)
    X[:, 0, TIMES > 0] *= 10 ** (-3 / 20)
    settings = {"band": [8, 30], "window": [0.5, 2], "baseline": [-1.5, -0.5]}
    values = drawn(source_of(X, ["a"]), "ersp", channels="C3", **settings).values
    assert values["db"].mean() == pytest.approx(-3, abs=0.3)
    assert values["shown"].mean() > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("where", [TIMES > 0.1, TIMES < 0], ids=["task", "baseline"])
@pytest.mark.parametrize(("subjects", "trials"), [(1, 5), (1, 12), (1, 100), (4, 10)])
def test_one_trial_draws_neither_colour_nor_significance(subjects, trials, where):
    X = noise(subjects * trials)
    X[0][:, where] *= 1e6
    source = source_of(X, ["a"], subjects=np.repeat(np.arange(subjects), trials))
    figure = drawn(source, "ersp", channels=CHANNELS, band=[8, 40])
    after = figure.values["times"] > 0.3
    assert figure.values["shown"][..., after].mean() < 0.1
    assert abs(figure.values["db"][..., after].mean()) < 0.1 + 10 / len(X)  # the trial is 120 dB up
    assert "20% trimmed mean" in figure.caption and "Yuen" in figure.caption


def test_an_ersp_of_too_few_trials_to_trim_is_refused():
    with pytest.raises(mibench.InputError, match=r"has 4 trials\. An ERSP needs 5"):
        mibench.plot(source_of(noise(8)), "ersp")


@pytest.mark.slow
def test_the_spike_in_openbci_draws_no_beta_rise(real_data):
    card = Path(__file__).parents[2] / "datasets/real/openbci_multiday.yaml"
    source = open_source(card, root=real_data / "openbci_multiday")
    figure = mibench.plot(source, "ersp", tasks="right_hand", channels="C4")
    assert figure.axes[0].images[0].get_array().max() < 1.5  # the mean power rises by 4.7 dB


@pytest.mark.slow
@pytest.mark.parametrize("spikes", [1, 3])
def test_a_trial_that_would_draw_a_peak_is_left_out_of_averages_and_counted(spikes):
    X, unfiltered = noise(), {"high_pass": None, "low_pass": None}
    X[: 2 * spikes : 2, 0, samples_at(0.3)] += 5000
    curves = drawn(source_of(X), "grand-average", channels="C3", **unfiltered)
    expected = np.interp(curves.values["times"], TIMES, X[2 * spikes :: 2, 0].mean(axis=0))
    np.testing.assert_allclose(curves.values["mean"][0, 0], expected, atol=1e-4)
    maps = drawn(source_of(X), "scalp-maps", **unfiltered)
    assert np.abs(maps.values["maps"]).max() < 10
    assert all(f"left out of the means: {spikes}." in each.caption for each in (curves, maps))
    assert "left out" not in drawn(source_of(noise(10)), "scalp-maps").caption


def test_averages_and_maps_find_a_response_in_its_task_place_and_time():
    X = noise() / 10
    X[::2, 4] -= 20 * np.exp(-0.5 * ((TIMES - 0.32) / 0.04) ** 2)
    source, unfiltered = source_of(X), {"high_pass": None, "low_pass": None}
    curves = drawn(source, "grand-average", channels="pz", window=[-1, 1], **unfiltered).values
    expected = np.interp(curves["times"], TIMES, X[::2, 4].mean(axis=0))
    np.testing.assert_allclose(curves["mean"][0, 0], expected, atol=1e-4)
    maps = drawn(source, "scalp-maps", times=[0.1, "peak", 0.5], **unfiltered).values
    np.testing.assert_allclose(maps["times"][0], [0.1, 0.32, 0.5], atol=0.005)
    np.testing.assert_allclose(maps["maps"][0, 2], X[::2, :, samples_at(0.5)].mean(0), atol=1e-4)
    assert maps["channels"][maps["maps"][0, 1].argmin()] == "Pz"
    assert np.abs(maps["maps"][1]).max() < 2


def test_each_pattern_is_named_after_the_class_of_its_source():
    X = noise()
    mixing = np.array([1, 0.5, 0, 0, 0, 0.5, 0, 0])
    X[1::2] += 3 * mixing[:, None] * noise(20, seed=1)[:, :1]
    figure = drawn(source_of(X), "csp-patterns", pairs=1)
    np.testing.assert_allclose(figure.values["patterns"]["1"][1], mixing, atol=0.05)
    assert [axes.get_title() for axes in figure.figure.axes[:2]] == ["a 1", "b 1"]
    assert "no test" in figure.caption


def test_correlations_are_those_of_numpy():
    X = noise()
    X[::2, 2] -= X[::2, 0]
    values = drawn(source_of(X), "correlations", pairs=["c3-C4", ["Fz", "Oz"]]).values
    expected = [
        [np.mean([np.corrcoef(t[x], t[y])[0, 1] for t in X[n::2]]) for x, y in [(0, 2), (3, 7)]]
        for n in (0, 1)
    ]
    np.testing.assert_allclose(values["mean"], expected, atol=1e-9)


def test_selected_features_are_those_of_the_pipeline_and_lie_on_the_burst():
    X = noise()
    X[::2, 3] += 30 * np.sin(2 * np.pi * 30 * TIMES) * (np.abs(TIMES - 1) < 0.2)
    regions = [{"window": [0.7, 1.3], "band": [20, 40]}, {"window": [-2, 0]}]
    figure = drawn(source_of(X), "selected-features", features=60, regions=regions)
    selector = DaviesBouldinSelector(60).fit(GaborTransform(SFREQ).transform(X), labels(X))
    shares = figure.values["shares"][0]
    expected = np.bincount(selector.selected_ % shares.size, minlength=shares.size) / 60
    np.testing.assert_allclose(shares.ravel(), expected)
    assert [region["shares"]["a,b"] for region in figure.values["regions"]] == pytest.approx([1, 0])
    assert figure.values["regions"][1]["area"] == pytest.approx(0.4)
    assert "no test" in figure.caption


@pytest.fixture(scope="module")
def five_tasks():
    X = noise(100)
    for task in range(5):
        X[task::5, task] *= 1.05
    source = source_of(X, FIVE)
    return source, mibench.run(datasets=source, pipelines=["dt1", "dummy"], bands=[None, "8-30"])


def test_confusion_counts_one_condition(five_tasks):
    source, results = five_tasks
    figure = drawn(source, "confusion", results, band="8-30")
    rows = results.predictions.query("band == '8-30' and pipeline == 'dt1'")
    right = rows["true"] == rows["predicted"]
    assert figure.values["counts"].sum(axis=(1, 2)).tolist() == [100, 100]
    np.testing.assert_allclose(figure.values["recall"][0], right.groupby(rows["true"]).mean())
    precision = right.groupby(rows["predicted"]).mean()
    np.testing.assert_allclose(figure.values["precision"][0], precision)
    assert np.isnan(figure.values["precision"][1]).sum() == 4
    assert "1 more condition" in drawn(source, "confusion", results).caption


def test_tree_nodes_agree_with_the_runner(five_tasks):
    source, results = five_tasks
    table = drawn(source, "tree-nodes").values["table"]
    assert table["pipeline"].tolist() == ["dt1"] * 3 + ["dt2"] * 4
    rows = results.predictions.query("band == 'broad' and pipeline == 'dt1'")
    talking = rows[["true", "predicted"]].apply(lambda column: column.str.contains("speech"))
    root = table.iloc[0]
    assert root["node"] == "left+right | left_speech+right_speech+speech"
    assert root["accuracy"] == pytest.approx((talking["true"] == talking["predicted"]).mean())
    assert table["chance"][:3].tolist() == pytest.approx([0.6, 0.5, 1 / 3])


def test_lower_nodes_are_at_chance_on_noise():
    table = drawn(source_of(noise(200), FIVE), "tree-nodes", pipelines="dt1").values["table"]
    np.testing.assert_allclose(table["accuracy"], [0.5, 0.5, 1 / 3], atol=0.15)


@pytest.mark.slow
def test_every_kind_draws_by_default_marks_simulation_and_loads_once(
    five_tasks, tmp_path, monkeypatch
):
    source, results = five_tasks
    monkeypatch.setattr(source, "simulated", True)
    monkeypatch.setitem(results.manifest["datasets"][source.card.name], "simulated", True)
    different = source_of(noise(100), FIVE)
    loads, read = [], MemorySource.recordings
    monkeypatch.setattr(MemorySource, "recordings", lambda *a: loads.append(1) or read(*a))
    specs = [{"kind": kind} for kind in SPECS]
    specs[2] |= {"tasks": "left"}
    opened = plt.get_fignums()
    figures = draw_figures(source, specs, results, engine=Engine(store=Store(tmp_path)))
    assert [figure.reason for figure in figures] == [""] * len(SPECS)
    assert all("SIMULATED" in figure.figure.get_suptitle() for figure in figures)
    assert len(loads) == 1
    assert plt.get_fignums() == opened
    kind, _, content = image_url(figures[3].figure).partition(",")
    assert (kind, base64.b64decode(content)[1:4]) == ("data:image/png;base64", b"PNG")
    (again,) = draw_figures(
        source, [specs[4] | {"caption": "Mine."}], None, engine=Engine(store=Store(tmp_path))
    )
    assert len(loads) == 1
    np.testing.assert_array_equal(again.values["mean"], figures[4].values["mean"])
    draw_figures(source, [specs[4] | {"tasks": "left"}], None, engine=Engine(store=Store(tmp_path)))
    (other,) = draw_figures(different, specs[4:5], None, engine=Engine(store=Store(tmp_path)))
    assert len(loads) == 3
    assert not other.figure.get_suptitle()


def test_a_figure_that_cannot_be_drawn_says_why_and_stops_no_other():
    source = source_of(noise(), channels=[f"e{n}" for n in range(8)])
    expected = [
        ({"kind": "scalp-maps"}, "channels with positions"),
        ({"kind": "csp-patterns"}, "channels with positions"),
        ({"kind": "ersp", "window": [-2, 3]}, "already cut, to -2 to 2.99 s"),
        ({"kind": "ersp", "band": [8, 60]}, "below 50 Hz"),
        ({"kind": "ersp", "channels": "e9"}, "Unknown channel 'e9'"),
        ({"kind": "grand-average", "tasks": "c"}, "Unknown task 'c'"),
        ({"kind": "confusion"}, "Pass the results"),
        ({"kind": "tree-nodes", "pipelines": "dummy"}, "dummy is no tree"),
    ]
    *refused, last = draw_figures(source, [spec for spec, _ in expected] + ["correlations"], None)
    for figure, (_, reason) in zip(refused, expected, strict=True):
        assert figure.figure is None
        assert reason in figure.reason
    assert last.values["pairs"] == ["e0-e1", "e0-e2", "e1-e2"]


def test_a_subject_that_is_left_out_is_named_on_the_figure():
    source = source_of(noise(), subjects=[1] * 38 + [2] * 2)
    text = " ".join(plot(source, "correlations").texts[0].get_text().split())
    assert "From 1 subject and 38 epochs. Left out, subject 2: The task 'a' has 1 of" in text


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("erps", {}, "Did you mean 'ersp'"),
        ("ersp", {"chanels": "C3"}, "Did you mean 'channels'"),
        ("ersp", {"seconds": 2}, "method: stft"),
        ("scalp-maps", {"times": "late"}, "not a time"),
        ("correlations", {"pairs": "C3"}, "not a pair"),
        ("grand-average", {"window": [0, 9]}, "already cut"),
    ],
)
def test_plot_refuses_bad_settings(kind, settings, message):
    with pytest.raises(mibench.InputError, match=message):
        plot(source_of(noise(4)), kind, **settings)


def test_a_task_with_its_own_window_stays_off_the_time_axis():
    source = source_of(noise(), window=[0, 1])
    tasks = source.card.tasks
    rest = tasks["a"].model_copy(update={"window": (-1.5, -0.5)})
    source.card = source.card.model_copy(update={"tasks": {**tasks, "rest": rest}})
    assert drawn(source, "grand-average").values["tasks"] == ["a", "b"]
    assert drawn(source, "correlations").values["tasks"] == ["a", "b", "rest"]
    with pytest.raises(mibench.InputError, match="window of its own"):
        plot(source, "ersp", tasks="rest")


def test_a_card_with_slices_still_gives_whole_trials_over_time():
    whole, sliced = (source_of(noise(), window=[0, 2], **more) for more in ({}, {"slices": 0.5}))
    curves, pairs = draw_figures(sliced, ["grand-average", "correlations"], None)
    expected = drawn(whole, "grand-average").values["mean"]
    np.testing.assert_array_equal(curves.values["mean"], expected)
    assert "160 epochs" in pairs.caption


def test_a_file_places_channels_that_have_no_standard_name():
    standard = mne.create_info(CHANNELS, SFREQ, "eeg").set_montage("colin27_1005")
    events = np.column_stack([np.arange(8) * 500, np.zeros(8, int), np.arange(8) % 2 + 1])
    named = mne.EpochsArray(noise(8) * 1e-6, standard, events, -2, verbose="error")
    unnamed = named.copy().rename_channels({name: f"e{n}" for n, name in enumerate(CHANNELS)})
    placed, bare = (
        open_source(mibench.dataset_from_epochs({1: epochs})) for epochs in (unnamed, named)
    )
    bare._recordings = {"1": [replace(run, positions={}) for run in bare._recordings["1"]]}
    own, usual = (
        drawn(s, "csp-patterns", pairs=1).figure.axes[0].images[0] for s in (placed, bare)
    )
    np.testing.assert_allclose(own.get_array().filled(0), usual.get_array().filled(0), atol=0.02)


def test_the_ersp_of_a_real_file_equals_that_of_mne_epochs(real_data, tmp_path):
    card = tmp_path / "card.yaml"
    card.write_text(
        "name: Hands\nfiles: 'S{subject}/S{subject}R{run}.edf'\nruns: [4]\nsubjects: [1]\n"
        "tasks: {left_hand: T1, right_hand: T2}\nwindow: [0.5, 3.5]\n"
    )
    source = open_source(card, root=real_data / "eegmmidb")
    values = drawn(source, "ersp", channels="C3", band=[8, 30], window=[-1, 2.75]).values
    raw = mne.io.read_raw_edf(source.paths("1")[0], verbose="error")
    epochs = mne.Epochs(raw, None, ["T2"], -2, 3.75, None, picks="C3..", verbose="error")
    frequencies = values["frequencies"]
    power = epochs.compute_tfr("morlet", frequencies, n_cycles=frequencies / 2, verbose="error")
    level = trim_mean(10 * np.log10(power.data[:, 0]), 0.2)
    shown, before = (
        level[:, epochs.time_as_index(times, use_rounding=True)]
        for times in (values["times"], np.linspace(-1, 0, 51))
    )
    errors = np.abs(values["db"][1, 0] - (shown - before.mean(axis=1, keepdims=True)))
    assert np.percentile(errors, 99) < 0.25  # the wavelets are cut off at different lengths

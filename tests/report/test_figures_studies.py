"""Through the cards, the figures show the physiology where the papers put it.

One subject and a few runs keep this quick. The effects are doubled to make up for the trials.
"""

import numpy as np
import pytest

from mibench.data._catalogue import open_source
from mibench.data._simulated import SimulatedSource
from mibench.report.figures._drawing import draw_figures


def values_of(study, runs, *specs):
    card = open_source(study, effect=2).card
    source = SimulatedSource(card.model_copy(update={"runs": [*map(str, range(1, runs + 1))]}))
    figures = draw_figures(source.only(["1"]), specs, None)
    assert [figure.reason for figure in figures] == [""] * len(specs)
    assert all("SIMULATED" in figure.figure.get_suptitle() for figure in figures)
    return [figure.values for figure in figures]


def change(ersp, task, channel, band, window):
    """The mean change in dB in a part of one map."""
    plane = ersp["db"][ersp["tasks"].index(task), ersp["channels"].index(channel)]
    rows = (ersp["frequencies"] >= band[0]) & (ersp["frequencies"] <= band[1])
    columns = (ersp["times"] >= window[0]) & (ersp["times"] <= window[1])
    return plane[np.ix_(rows, columns)].mean()


@pytest.mark.slow
def test_gurkok_imagery_lowers_mu_and_beta_most_at_c4_and_talking_raises_upper_beta():
    (ersp,) = values_of("Gurkok2010", 2, {"kind": "ersp", "band": [8, 32], "window": [-2, 5]})
    falls = {
        channel: [
            np.mean([change(ersp, task, channel, band, (0.5, 4.5)) for task in ("left", "right")])
            for band in [(8, 13), (15, 26)]
        ]
        for channel in ("C3", "Cz", "C4")
    }
    assert max(falls["C3"] + falls["C4"]) < -1
    assert min(falls, key=lambda channel: sum(falls[channel])) == "C4"
    assert change(ersp, "speech", "Cz", (24, 32), (0.5, 4.5)) > 1
    assert abs(change(ersp, "speech", "C4", (8, 13), (0.5, 4.5))) < 1.5


@pytest.mark.slow
def test_wang_the_right_hand_lowers_c3_and_reading_raises_f3_and_its_couplings():
    spec = {"kind": "ersp", "channels": ["C3", "F3"], "band": [4, 30], "window": [-2, 5]}
    ersp, correlations = values_of("Wang2013Mixed", 3, spec, "correlations")
    during = (1.5, 4.5)
    fall = change(ersp, "right_hand", "C3", (5, 12), during)
    assert fall < -1
    assert fall < change(ersp, "left_hand", "C3", (5, 12), during) - 0.5
    assert fall < change(ersp, "right_hand", "C3", (20, 30), during) - 0.5
    rise = change(ersp, "yi_move", "F3", (10, 15), during)
    assert rise > 1
    assert rise > change(ersp, "yi_move", "C3", (10, 15), during) + 0.5
    assert rise > change(ersp, "yi_move", "F3", (20, 30), during) + 0.5
    for pair in ("F3-CP3", "F5-CP5"):
        by_task = correlations["mean"][:, correlations["pairs"].index(pair)]
        assert correlations["tasks"][by_task.argmax()] == "yi_move"


@pytest.mark.slow
def test_tong_the_fall_is_deeper_wider_and_longer_with_speech_and_writing():
    spec = {"kind": "ersp", "channels": ["C3", "FC3"], "method": "stft", "seconds": 2}
    (ersp,) = values_of("Tong2023", 2, spec | {"window": [-2, 5], "baseline": [-2, -1]})
    for band in [(8, 13), (14, 28)]:
        for channel in ("C3", "FC3"):
            assert change(ersp, "speech_write", channel, band, (1, 4)) < -1
    for channel, window in [("C3", (1, 5)), ("FC3", (1, 3)), ("C3", (4.5, 5))]:
        both, hand = (
            change(ersp, task, channel, (8, 28), window) for task in ("speech_write", "right_hand")
        )
        assert both < hand - 0.3


@pytest.mark.slow
def test_dasalla_vowels_give_a_posterior_trough_and_then_a_central_peak():
    curves, maps = values_of(
        "DaSalla2009",
        1,
        {"kind": "grand-average", "channels": ["Cz", "POz"], "window": [0, 0.6]},
        {"kind": "scalp-maps", "times": [0.2, "peak"], "window": [0, 0.5]},
    )
    assert curves["tasks"] == ["vowel_a", "vowel_u", "control"]
    times, mean, names = curves["times"], curves["mean"], np.array(maps["channels"])
    assert times[mean[:2, 0].argmax(axis=1)] == pytest.approx([0.355, 0.379], abs=0.03)
    assert times[mean[:2, 1].argmin(axis=1)] == pytest.approx([0.2, 0.2], abs=0.03)
    assert np.abs(mean[2, 0]).max() < mean[:2, 0].max() / 2
    assert maps["peaks"][:2] == pytest.approx([0.355, 0.379], abs=0.04)
    assert all(name[0] in "PO" for name in names[maps["maps"][:2, 0].argmin(axis=1)])
    assert all("C" in name for name in names[maps["maps"][:2, 1].argmax(axis=1)])

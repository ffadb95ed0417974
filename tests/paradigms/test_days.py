"""A channel that is bad on one day, the page's view of each day, and the wording of the steps."""

from pathlib import Path

import numpy as np
import pytest
from evaluation.test_audit_confounds import simulated
from recordings import make_raw, save, write_card
from scipy.signal import periodogram

import mibench
from mibench._notes import Note, write_notes
from mibench.analyses.audit._out_of_date import read_audit
from mibench.paradigms._signal_view import unpacked
from mibench.report._content import Content
from mibench.report._methods import methods
from mibench.report._page import render

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

ON_DAY_2 = [{"channels": "Cz", "session": 2}]


def three_days(folder, **card):
    for day in (1, 2, 3):
        save(make_raw(seed=day), folder / f"S1_{day}_1.fif")
    return write_card(folder, steps=[{"reference": "average"}], **card)


def run(card, **options):
    return mibench.run(datasets=[card], pipelines="ts-lr", **options)


def test_a_bad_channel_costs_only_the_scores_that_use_its_day(tmp_path):
    whole = run(three_days(tmp_path), schemes="within-session")
    nowhere = run(three_days(tmp_path, bads=["Cz"]), schemes="within-session")
    found = run(three_days(tmp_path, bads=ON_DAY_2), schemes="within-session", out=tmp_path / "out")
    assert list(found.scores.sort_values("session")["channels"]) == [4, 3, 4]
    for day, expected in {"1": whole, "2": nowhere, "3": whole}.items():
        ours, theirs = (r.predictions[r.predictions["session"] == day] for r in (found, expected))
        assert list(ours["trial"]) == list(theirs["trial"])
        np.testing.assert_allclose(np.stack(ours["decision"]), np.stack(theirs["decision"]))
    assert "Missing or bad in session 2" in str(found.manifest["warnings"])
    paragraph, _ = methods(Content(found))
    assert "Cz (subject 1, session 2)" in paragraph and "reached no pipeline" not in paragraph
    assert found.model("ts-lr", subject="1", session="3").predict(
        np.random.default_rng(0).normal(size=(2, 4, 101))
    ).shape == (2,)


def test_scores_across_days_lose_it_only_with_that_day(tmp_path):
    card = three_days(tmp_path, bads=ON_DAY_2)
    assert set(run(card, schemes="cross-session").scores["channels"]) == {3}
    assert list(run(card, train="session=1", test="session=3").scores["channels"]) == [4]


def test_the_view_has_scipys_spectrum_and_each_trials_amplitude(tmp_path):
    save(make_raw(("T1", "T2") * 8), tmp_path / "S1_1_1.fif")
    card = write_card(tmp_path, band=...)
    dataset = mibench.get_dataset(card)
    X, *_ = mibench.get_paradigm(dataset).get_data(dataset)
    view = run(card).manifest["trials"][0]["signal"]["1"]
    np.testing.assert_allclose(unpacked(view["amplitude"]), np.ptp(X, axis=2).T, rtol=1e-3)
    frequencies, density = periodogram(X[:, :, :100], 100, "hann")
    np.testing.assert_allclose(unpacked(view["frequencies"]), frequencies[1:-1])
    expected = np.median(10 * np.log10(density.mean(axis=0)), axis=0)[1:-1]
    np.testing.assert_allclose(unpacked(view["spectrum"])[1], expected, atol=0.05)


@pytest.mark.slow
def test_the_view_shows_a_planted_erd_where_and_when_it_is(tmp_path):
    results = run(simulated(tmp_path, {"band": [8, 13]}, subjects=1))
    (view,) = results.manifest["trials"][0]["signal"].values()
    times, change = unpacked(view["times"]), unpacked(view["change"])
    left, right = (change[view["tasks"].index(task), 0] for task in ("left", "right"))
    assert view["channels"][0] == "C3" and times[0] == pytest.approx(-0.875)
    assert right[times > 0.5].mean() < -50
    assert abs(right[times < 0].mean()) < 25 and abs(left[times > 0.5].mean()) < 35
    assert "C3: power, % vs before the cue" in render(Content(results))


@pytest.mark.slow
def test_the_methods_give_each_steps_algorithm_rule_and_count_but_no_solvers_warning(tmp_path):
    steps = [{"notch": 50}, {"ica": {"min_correlation": 0.4}}, "band", {"reference": "average"}]
    results = run(simulated(tmp_path, {"steps": steps}, subjects=1, noise={"blinks": 20}))
    notes = write_notes([Note("warning", "lbfgs failed to converge")])
    results.scores[["reason", "notes"]] = ["lbfgs failed to converge", notes]
    paragraph, _ = methods(Content(results))
    assert "(1) a zero-phase FIR notch (50 Hz); (2) FastICA into at most 30 sources" in paragraph
    assert "by at least 0.4" in paragraph and "(sources removed per run: 1; 2 runs)" in paragraph
    assert "(3) the pass band; (4) re-referencing to the average." in paragraph
    assert "lbfgs" not in paragraph


@pytest.mark.parametrize("steps", [[], ["interpolate"]])
def test_a_bad_channels_gaps_cost_trials_only_where_it_is_kept(tmp_path, steps):
    for day in (1, 2):
        raw = make_raw(seed=day, channels=("Fz", "C3", "Cz", "C4", "Pz"))
        raw[2, 380:400] = np.nan
        save(raw, tmp_path / f"S1_{day}_1.fif")
    card = write_card(tmp_path, bads=ON_DAY_2, steps=steps)
    scores = run(card, schemes="within-session").scores.sort_values("session")
    assert list(scores["n_trials"]) == [19, 20]


def test_a_chosen_channel_that_a_day_lacks_is_refused_with_that_day(tmp_path):
    dataset = mibench.get_dataset(three_days(tmp_path, bads=ON_DAY_2, channels=["C3", "cz"]))
    with pytest.raises(mibench.NotApplicableError, match="'Cz' is missing or bad in session 2"):
        mibench.get_paradigm(dataset).get_data(dataset)


@pytest.mark.slow
def test_the_audit_says_that_it_had_fewer_channels_and_stays_on_the_page(tmp_path):
    card, out = three_days(tmp_path, bads=ON_DAY_2), tmp_path / "out"
    results = run(card, schemes="within-session", out=out)
    asked = {"datasets": [card], "pipelines": "ts-lr", "permutations": 19}
    for scheme, has_fewer in {"cross-session": False, "within-session": True}.items():
        rows = mibench.audit(**asked, schemes=scheme, out=out).set_index("check")
        assert ("all sessions have" in rows.loc["permutation", "message"]) == has_fewer
    assert not any(row.get("stale") for row in read_audit(out, results))


@pytest.mark.slow
def test_a_score_without_its_artefact_says_that_it_had_fewer_channels(tmp_path):
    leak = (Path(__file__).parents[2] / "datasets/DemoLeak.yaml").read_text("utf-8")
    (card := tmp_path / "leak.yaml").write_text(
        f"{leak}bads: [{{channels: [Cz], session: 2}}]", "utf-8"
    )
    rows = mibench.audit(datasets=card, subjects=1, sessions=2, pipelines="ts-lr", permutations=0)
    (test,) = rows.set_index("check").loc["muscle", "without"]
    assert test["survives"] is False and "channels that all sessions have" in test["reason"]

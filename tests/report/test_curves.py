"""What the page says of transfer and of a sweep, on scores whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from invented import invented
from scipy import stats

from mibench.report._content import Content
from mibench.report._page import render
from mibench.results._results import Results

TALENT = np.array([0.03, -0.02, 0.01, -0.03, 0.02, -0.01])
WOBBLE = np.array([0.002, 0.001, -0.002, -0.001, 0.003, -0.003])


def study(**curves):
    """Each keyword is a scheme, with each pipeline's mean accuracy by size."""
    parts = []
    for scheme, pipelines in curves.items():
        for name, means in pipelines.items():
            for size, mean in means.items():
                split = {"train": f"{size} per class", "test": "after 15 per class", "folds": None}
                part = invented({name: 0.6}, scheme=scheme, **split)
                own = mean + TALENT + WOBBLE * (scheme == "transfer")
                part.scores[["score", "accuracy", "balanced_accuracy"]] = np.tile(own, (3, 1)).T
                parts.append(part)
    scores = pd.concat([part.scores for part in parts], ignore_index=True)
    return Results(scores, parts[0].predictions[:0], parts[0].manifest)


def page(results):
    return " ".join(render(Content(results)).split())


ALONE = {"good": {3: 0.6, 15: 0.7}, "poor": {3: 0.55, 15: 0.56}}


def test_trials_saved_are_read_off_the_best_curve_without_others():
    results = study(transfer={"new": {0: 0.65, 3: 0.65, 15: 0.75}}, calibration=ALONE)
    table = results.trials_saved()
    assert table["baseline"].tolist() == ["chance", "good", "good"]
    assert table["gain"].tolist() == pytest.approx([0.15, 0.05, 0.05])
    # Halfway from 3 to 15 on the scale of log(1 + n) is 7.
    assert table["needed"].tolist() == pytest.approx([7, 7, 15])
    assert table["saved"].tolist() == pytest.approx([7, 4, 0])
    assert table["at_least"].tolist() == [False, False, True]
    plain = stats.ttest_1samp(0.15 + TALENT + WOBBLE, 0).statistic
    assert table["p"][0] == pytest.approx(2 * stats.t.sf(plain / np.sqrt(1 + 6 / 5), 5))
    text = page(results)
    assert table["saved_shown"].tolist() == [3, 0, 0]
    assert "transfer saves about 7 trials per class. That is an untested estimate" in text
    assert "Tests show a saving of at least 3: new with 0 beats" in text
    assert "transfer · train 15 per class" in text


def test_no_saving_is_claimed_without_a_gain():
    results = study(transfer={"new": {3: 0.6, 15: 0.62}}, calibration=ALONE)
    assert "No test shows that transfer helps." in page(results)


def test_beating_chance_is_no_proof_of_a_saving():
    text = page(study(transfer={"new": {0: 0.601, 3: 0.601}}, calibration=ALONE))
    assert "No test confirms a saving. Tests show only that new beats chance at 0" in text


def test_an_adaptive_baseline_is_not_held_against_a_plain_pipeline():
    results = study(transfer={"new": {3: 0.58}}, calibration=ALONE)
    results.scores["adaptive"] = results.scores["pipeline"] == "good"
    assert results.trials_saved()["baseline"].tolist() == ["poor"]


def test_both_curves_are_on_the_same_sessions():
    results = study(transfer={"new": {3: 0.65}}, calibration=ALONE)
    results.scores = results.scores.query("scheme == 'transfer' or subject != '1'")
    (row,) = results.trials_saved().itertuples()
    assert (row.n, row.gain) == (5, pytest.approx(0.05 + WOBBLE[1:].mean()))
    assert "transfer is shown on the 5 sessions that both schemes have" in page(results)


def test_one_scheme_alone_names_the_other():
    results = study(transfer={"<b>new</b>": {0: 0.6, 3: 0.65}})
    assert results.trials_saved().empty
    assert "add --scheme calibration" in page(results)
    assert "<b>new" not in page(results)


def test_one_size_has_a_leaderboard_and_no_curve():
    text = page(study(transfer={"new": {15: 0.65}}))
    assert "train 15 per class" in text
    assert 'id="transfer"' not in text


def test_the_sizes_of_moabbs_learning_curve_make_a_curve():
    results = study(WithinSessionSplitter={"new": {3: 0.6, 15: 0.65}})
    assert results.learning_curve()["accuracy"].tolist() == pytest.approx([0.6, 0.65])


def swept(means, seed=0, key="order"):
    results = invented({f"lag({value})": mean for value, mean in means.items()}, seed=seed)
    results.manifest["pipelines"] = [
        {"dataset": "Study", "name": f"lag({value})", "params": {key: value}, "source": None}
        | {"sweep": "lag", "swept": [key], "built_in": "mdm", "subjects": list("123456")}
        for value in means
    ]
    return results


@pytest.mark.parametrize(
    "values", [(1, 2, 16), ("a", None, "<b>"), (True, False, 0.5), (1, None, 3)]
)
def test_a_sweep_has_a_figure_and_marks_its_best_point(values):
    results = swept(dict(zip(values, (0.6, 0.9, 0.7), strict=True)))
    assert results.sweeps()["param_order"].tolist() == list(values)
    text = page(results)
    assert f"The best of 3 points is lag({values[1]}): accuracy 0." in text
    assert "which is optimistic" in text
    assert 'alt="The score against the swept value' in text


@pytest.mark.slow
def test_among_equal_points_the_best_is_optimistic_and_the_held_out_score_is_not():
    tables = [swept(dict.fromkeys(range(6), 0.6), seed).sweeps() for seed in range(40)]
    best = pd.Series([table["mean"].max() - table["mean"].mean() for table in tables])
    held_out = pd.Series([table["held_out"][0] - table["mean"].mean() for table in tables])
    assert best.mean() > 5 * best.sem()
    assert abs(held_out.mean()) < 3 * held_out.sem()


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        ({0: 0.65, 3: 0.65}, "Yes: the pipeline new saves at least 3 trials per class."),
        ({0: 0.601, 3: 0.601}, "Unproven: the pipeline new seems to save about 3 trials"),
        ({0: 0.55, 3: 0.55, 15: 0.6}, "No sign of it: at every size, calibration alone has"),
        ({0: 0.55}, "Unproven: neither the curves nor the tests show a saving."),
    ],
)
def test_the_answer_tells_a_saving_that_is_shown_from_one_that_seems(curve, said):
    text = page(study(transfer={"new": curve}, calibration=ALONE))
    assert f'<p class="answer">{said}' in text
    assert "Without them and with 15, good does best, with 0.700." in text

import json
import re
from pathlib import Path

import pytest
from invented import invented

import mibench
from mibench.cli._tables import print_comparisons
from mibench.results._merge import merge

LABELS = "ROC-AUC rests on its predicted labels."

FROM_LABELS = {
    "code": "labels-only",
    "message": f"The estimator has no decision_function, so {LABELS}",
    "metrics": ["roc_auc"],
    "brief": LABELS,
}


def noted(*notes):
    return [" ".join(note["message"] for note in notes), json.dumps(notes)]


def remarked(**condition):
    results = invented({"mine": 0.6, "ts-lr": 0.8}, **condition)
    scores = results.scores
    scores["metric"], scores["roc_auc"], scores["channels"] = "roc_auc", scores["score"], 2
    own = noted({"code": "warning", "message": "Did not converge."}, FROM_LABELS)
    scores.loc[scores["pipeline"] == "mine", ["reason", "notes"]] = own
    return results


@pytest.fixture
def paragraph(reported):
    return lambda results: reported(results)["methods.md"].replace("\\", "")


def test_a_comparison_repeats_the_remarks_that_concern_its_metric():
    results = remarked()
    assert results.compare("pipeline")["note"].item() == f"mine: Did not converge. {LABELS}"
    by_accuracy = results.compare("pipeline", metric="accuracy")
    assert by_accuracy["note"].item() == "mine: Did not converge."
    within = results.compare(within_subject=True)
    assert within["note"].str.endswith("mine: Did not converge.").all()
    results.scores[["reason", "notes"]] = ["No convergence:", ""]
    assert results.compare("pipeline")["note"].item() == "Both sides: No convergence."
    results.scores[["reason", "notes"]] = noted(FROM_LABELS)
    assert results.compare("pipeline")["note"].item() == f"Both sides: {LABELS}"


@pytest.mark.parametrize("text", ["tired", "3", "[1]", '{"a": 1}', "[]"])
def test_a_typed_column_of_notes_is_not_taken_for_mibenchs(text):
    scores = remarked().scores.assign(reason="Few trials.", notes=text)
    assert mibench.compare(scores)["note"].item() == "Both sides: Few trials."


@pytest.mark.slow
def test_exports_keep_remarks(reported, paragraph):
    results = remarked()
    files = reported(results)
    for name in ("leaderboard.md", "leaderboard.tex", "pairs.md", "pairs.tex"):
        assert files[f"1-study-left-right-within-session-{name}"].count(LABELS) == 1
    assert f"mine in Study: {LABELS}" in paragraph(results)


@pytest.mark.slow
def test_flags_go_with_their_datasets_tables_and_into_the_methods(reported):
    results = merge({Path(n): invented({"a": 0.8, "b": 0.7}, name=n) for n in ("Study", "Clean")})
    results.manifest["plan"]["comparisons"] = [{"by": "dataset"}]
    warning = {"dataset": "Study", "subjects": ["3"], "message": "Class follows recording order."}
    results.manifest["warnings"] = [warning]
    row = {"dataset": "Study", "check": "eyes", "flagged": True, "message": "Looks."}
    files = reported(results, [row | {"subject": subject} for subject in ("2", "1")])
    caution = (
        "Caution: in Study, the class can be told from what looks like eye movement "
        "for subjects 1, 2; "
        "class follows recording order for subject 3."
    )
    assert "planned-comparisons.md" in files
    for name in (name for name in files if name.endswith(".md")):
        assert (caution in files[name]) == (not re.search("clean|audit", name)), name


@pytest.mark.slow
def test_the_methods_count_the_subjects_of_each_contrast_and_test(paragraph):
    parts = invented({"a": 0.8}), invented({"a": 0.7}, 2, contrast="feet,fists")
    results = merge({Path(str(number)): part for number, part in enumerate(parts)})
    results.manifest["plan"]["comparisons"] = [{"by": "contrast"}]
    results.manifest["datasets"]["Study"]["card"] = {"include_end": False}
    advice = "It searched a part. Set max_search_trials=None to search on all."
    results.scores[["reason", "notes"]] = noted({"message": advice, "brief": "It searched a part."})
    text = paragraph(results)
    assert "Classes: left vs right; feet vs fists (2 of the subjects)." in text
    assert "Subjects in each planned comparison: 2." in text
    assert "window's end was left out" in text
    assert "It searched a part." in text and "max_search_trials" not in text


def test_the_methods_of_a_curve_name_the_metric_that_it_shows(paragraph):
    text = paragraph(remarked(scheme="learning-curve", train="5 per class"))
    assert "metric accuracy" in text
    assert "roc" not in text.lower().replace("proc", "")


def test_the_methods_give_amounts_filter_and_margin(paragraph):
    results = remarked()
    results.scores.loc[0, "n_trials"] = 38
    results.manifest["plan"]["comparisons"] = [{"a": "mine", "b": "ts-lr", "margin": 0.05}]
    text = paragraph(results)
    for said in ("2 channels", "250 Hz", "38 to 40 (left vs right)", "4th-order Butterworth"):
        assert said in text
    assert "margin of ±0.05" in text
    assert "For the planned comparisons, we used" in text
    assert "Butterworth" not in paragraph(remarked(band="broad"))


@pytest.mark.parametrize(("margin", "verdict"), [(0.05, "is not shown"), (0.5, "is shown")])
def test_the_terminal_says_whether_equivalence_is_shown(capsys, margin, verdict):
    print_comparisons(remarked().compare("pipeline", margin=margin))
    assert f"equivalence within ±{margin} {verdict}" in capsys.readouterr().out


@pytest.mark.parametrize("means", [{"a": 0.7}, {"a": 0.7, "b": 0.8}])
def test_a_caption_speaks_of_lines_only_where_there_are_some(reported, means):
    page = reported(invented(means))["index.html"]
    assert ("grey line" in page, "grey dot" in page) == (len(means) > 1, len(means) == 1)

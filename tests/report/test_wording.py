import pytest
from invented import invented

import mibench
from mibench.cli._tables import print_comparisons
from mibench.evaluation._fitting import _NO_DECISIONS
from mibench.evaluation._folder import save
from mibench.report._content import Content
from mibench.report._export import latex_table, markdown_table
from mibench.report._methods import methods
from mibench.stats._within import compare_within_subject

LABELS = "ROC-AUC rests on its predicted labels."


def remarked(**condition):
    results = invented({"mine": 0.6, "ts-lr": 0.8}, **condition)
    scores = results.scores
    scores["metric"], scores["roc_auc"], scores["channels"] = "roc_auc", scores["score"], 2
    scores.loc[scores["pipeline"] == "mine", "reason"] = f"Did not converge. {_NO_DECISIONS}"
    return results


def paragraph(results):
    return methods(Content.of(results, []), results.manifest)[0]


def test_a_comparison_repeats_the_remarks_that_concern_its_metric():
    results = remarked()
    assert results.compare("pipeline")["note"].item() == f"mine: Did not converge. {LABELS}"
    by_accuracy = results.compare("pipeline", metric="accuracy")
    assert by_accuracy["note"].item() == "mine: Did not converge."
    within = compare_within_subject(results.predictions, results.scores)
    assert within["note"].str.endswith("mine: Did not converge.").all()
    results.scores["reason"] = "No convergence:"
    assert results.compare("pipeline")["note"].item() == "Both sides: No convergence."
    results.scores["reason"] = _NO_DECISIONS
    assert results.compare("pipeline")["note"].item() == f"Both sides: {LABELS}"


def test_exports_keep_remarks():
    results = remarked()
    for table in Content.of(results, []).boards[0].tables()[:2]:
        assert markdown_table(table).count(LABELS) == latex_table(table).count(LABELS) == 1
    assert f"mine in Study: Did not converge. {LABELS}" in paragraph(results)


def test_the_methods_of_a_curve_name_the_metric_that_it_shows():
    text = paragraph(remarked(scheme="learning-curve", train="5 per class"))
    assert "metric accuracy" in text
    assert "roc" not in text.lower().replace("proc", "")


def test_the_methods_give_amounts_filter_and_margin():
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
def test_a_caption_speaks_of_lines_only_where_there_are_some(tmp_path, means):
    save(invented(means), tmp_path / "run")
    mibench.make_report(tmp_path / "run")
    page = (tmp_path / "run/index.html").read_text("utf-8")
    assert ("grey line" in page, "grey dot" in page) == (len(means) > 1, len(means) == 1)

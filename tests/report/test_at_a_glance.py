"""The answer in the terminal, on the first screen, in the exports and in a notebook."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from evaluation.toy import write_study
from invented import invented
from scipy import stats
from sklearn.model_selection import GridSearchCV
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.report._content import Content
from mibench.report._findings import findings_of
from mibench.report._trust import trust_in
from mibench.report._warnings import warnings_about
from mibench.results._folder import save
from mibench.results._merge import merge
from mibench.results._wording import number
from mibench.stats._across_datasets import critical_difference, not_told_apart

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")

MEANS = {"good": 0.9, "fair": 0.7, "dummy": 0.5}
MARKUP = "<img src=x onerror=alert(1)> & 'q\""
TRIALS = {"band": "8-30", "window": "0.5,3.5", "channel_set": "all", "hash": "f00d"}


def joined(*parts):
    return merge({Path(str(number)): part for number, part in enumerate(parts)})


def planned(results, **comparison):
    results.manifest["plan"]["comparisons"] = [comparison]
    return results


def audit_row(subject, flagged=False, dataset="Study", contrast="left,right"):
    row = {"dataset": dataset, "contrast": contrast, "check": "muscle", "subject": str(subject)}
    return TRIALS | row | {"flagged": flagged, "message": "Jaw.", "value": 0.9, "p": 0.001}


def answer(results):
    return findings_of(Content(results))[0].answer


@pytest.mark.parametrize(
    ("means", "n_subjects", "said"),
    [
        (MEANS, 8, "good wins, with accuracy 0.9"),
        ({"a": 0.8, "b": 0.8}, 8, "No clear winner"),
        ({"a": 0.5, "b": 0.49}, 8, "No pipeline is shown to beat chance"),
        ({"a": 0.8}, 8, "Yes: a reaches"),
        ({"a": 0.5}, 8, "Unproven: a reaches"),
        (MEANS, 1, "with one subject no test is possible"),
    ],
)
def test_a_leaderboards_answer_claims_what_its_tests_allow(means, n_subjects, said):
    assert said in answer(invented(means, n_subjects))


@pytest.mark.parametrize(
    ("comparison", "said"),
    [
        ({"a": "good", "b": "fair"}, "Yes: good scores higher than fair"),
        ({"a": "fair", "b": "good"}, "No: fair scores lower than good"),
        ({"a": "fair", "b": "twin"}, "Unproven: a difference of this size could be chance"),
        ({"a": "fair", "b": "twin", "margin": 0.1}, "Yes: they are equivalent"),
        ({"a": "fair", "b": "twin", "margin": 0.001}, "neither equivalence nor a difference"),
        ({"a": "good", "b": "fair", "margin": 0.05}, "Unproven: good scores higher"),
    ],
)
def test_a_planned_comparison_is_the_question(comparison, said):
    assert said in answer(planned(invented(MEANS | {"twin": 0.7}, 8), **comparison))


def test_a_comparison_in_several_conditions_is_not_answered_by_its_first():
    results = joined(invented(MEANS, 8), invented({"good": 0.7, "fair": 0.7}, 8, contrast="a,b"))
    said = answer(planned(results, a="good", b="fair"))
    assert said == "It depends: good is shown to score higher in 1 of 2 conditions."


@pytest.mark.slow
def test_on_noise_the_answer_seldom_names_a_winner():
    answers = [answer(invented(dict.fromkeys("abc", 0.5), 8, seed=seed)) for seed in range(40)]
    assert sum("wins" in text for text in answers) <= stats.binom.ppf(0.99, 40, 0.05)


def test_the_verdict_follows_the_audit_of_the_answers_own_scores():
    results = joined(invented(MEANS), invented(MEANS, name="Other", seed=1))
    results.manifest["warnings"] = []  # that the two have the same trials

    def trust(*rows):
        content = Content(results, rows)
        return trust_in(findings_of(content)[0], content)

    clean = [audit_row(subject) for subject in range(1, 7)]
    assert trust().verdict == trust(*clean[1:]).verdict == "Not audited"
    assert trust(*(row | {"dataset": "Other"} for row in clean)).verdict == "Not audited"
    assert trust(*clean[1:], audit_row(1, True)).verdict == "Doubtful"
    other = trust(*clean, audit_row(2, True, "Other"))
    assert other.verdict == "No sign of a fault" and "in Other" in other.elsewhere[0]


def test_equivalence_has_its_own_interval(reported):
    results = planned(invented(MEANS | {"twin": 0.7}, 8), a="fair", b="twin", margin=0.1)
    (row,) = results.planned_comparisons().itertuples()
    expected = stats.ttest_rel(row.scores_a, row.scores_b).confidence_interval(0.9)
    assert row.ci_equivalence == pytest.approx(tuple(expected))
    files = reported(results)
    for name in ("index.html", "comparisons.md"):
        assert f"90% interval {expected.low:.3f} to {expected.high:.3f}" in files[name]


def test_a_roc_auc_stands_beside_its_own_chance(reported):
    results = invented(MEANS)
    results.scores = results.scores.assign(metric="roc_auc", roc_auc=results.scores["score"])
    page = reported(results)["index.html"]
    assert "Chance roc_auc 0.500." in page and "threshold about" not in page


def test_equal_scores_print_alike():
    assert number(0.8125) == number(0.8125 + 1e-16) == number(np.mean([0.7, 0.925]))


def test_the_table_of_subjects_has_mean_sd_and_the_best_in_bold(reported):
    results = invented(MEANS, 5)
    files, wide = reported(results), results.scores.pivot_table("score", "subject", "pipeline")
    last = f"| mean ± SD | **{wide['good'].mean():.3f} ± {wide['good'].std():.3f}** | 0."
    assert last in files["subjects.md"]
    assert f"| 3 | **{wide.loc['3', 'good']:.3f}** |" in files["subjects.md"]
    assert files["subjects.tex"].count("\\begin{tabular}") == 1
    assert files["subjects.csv"].splitlines()[-1].split(",")[3] == "SD"


def test_the_critical_difference_is_demsars():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)  # Demšar (2006), 3.2.2
    ranks = np.array([1.0, 1.5, 2.4, 4.0, 6.0])
    assert not_told_apart(ranks, 1.0, 0.01) == [(0, 1), (1, 2)]
    assert not_told_apart(ranks, 1.0, 0.2) == [(0, 4)]


def large_study(n_pipelines, n_subjects):
    means = {f"pipeline-{n}": 0.9 - 0.4 * n / n_pipelines for n in range(1, n_pipelines)}
    parts = (
        invented({MARKUP: 0.92} | means, n_subjects, name, seed=seed, contrast=contrast)
        for seed, (name, contrast) in enumerate(
            [("A", "left,right"), ("A", "word,yes"), ("<B>", "left,right")]
        )
    )
    return planned(joined(*parts), a=MARKUP, b="pipeline-2", margin=0.05)


@pytest.mark.slow
def test_the_top_of_the_export_is_small_compiles_and_carries_cautions(tmp_path):
    save(large_study(12, 9), tmp_path)
    (tmp_path / "audit.json").write_text(
        json.dumps([audit_row(2, True, name) for name in ("A", "<B>")]), "utf-8"
    )
    (top := tmp_path / "export").mkdir()
    for name in ("old.csv", "mine.csv"):
        (top / name).write_text("", "utf-8")
    (top / ".written.json").write_text('["old.csv"]', "utf-8")
    mibench.make_report(tmp_path)
    stems = {"subjects", "leaderboard", "comparisons", "answer", "paired", "critical-difference"}
    assert {path.stem for path in top.glob("[!.]*")} == stems | {"methods", "more", "mine"}
    assert len(list(top.iterdir())) <= 20
    for path in top.glob("*.[sm][vd]*"):
        assert "Caution: in " in path.read_text("utf-8"), path.name
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    inputs = "".join(
        rf"\input{{{name}}}\clearpage" for name in ("subjects", "leaderboard", "comparisons")
    )
    text = r"\documentclass{article}\usepackage{graphicx}"
    text += rf"\begin{{document}}{inputs}\end{{document}}"
    (top / "paper.tex").write_text(text, "utf-8")
    command = ["pdflatex", "-halt-on-error", "paper"]
    log = subprocess.run(command, cwd=top, capture_output=True, check=True).stdout
    assert b"Overfull" not in log and b"too large" not in log


@pytest.mark.slow
@pytest.mark.parametrize(("n_pipelines", "n_subjects"), [(3, 5), (25, 100)])
def test_the_controls_work_in_a_browser(tmp_path, n_pipelines, n_subjects):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    from mibench.report._page import write_page

    results, path = large_study(n_pipelines, n_subjects), tmp_path / "index.html"
    write_page(path, results.scores, results.predictions, results.manifest)
    last = (
        results.scores.query("dataset == '<B>'").groupby("pipeline")[["accuracy", "kappa"]].mean()
    )
    faults, requests = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        for width in (1280, 375):
            page = browser.new_page(viewport={"width": width, "height": 800})
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda fault: faults.append(fault))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            shown = page.locator(".overview tbody tr:visible")
            for part in (".answer", ".trust strong", ".opening img")[: 3 if width > 375 else 2]:
                box = page.locator(part).first.bounding_box()
                assert box["y"] + box["height"] <= 800, part
            assert (
                shown.count() == n_pipelines
                and shown.locator("strong").first.inner_text() == MARKUP
            )
            page.get_by_label("Find a pipeline").fill("ONERROR")
            page.locator("[name=dataset]").select_option("<B>")
            page.locator("[name=metric]").select_option("kappa")
            cell = shown.first.locator("td[data-means]:visible")
            assert cell.inner_text() == f"{last.loc[MARKUP, 'kappa']:.3f}"
            assert page.locator(".overview th:visible small").inner_text() == "kappa"
            page.locator("[name=metric]").select_option("")
            page.locator("[name=reference]").select_option(label="pipeline-2")
            gain = last.loc[MARKUP, "accuracy"] - last.loc["pipeline-2", "accuracy"]
            assert (shown.count(), cell.inner_text()) == (2, f"+{gain:.3f}▲")
            page.locator(".overview tfoot a:visible").click()
            assert page.locator(".leaders:visible").count() == 1
            page.locator("[name=dataset]").select_option("")
            page.evaluate("document.querySelectorAll('details').forEach((d) => d.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            cut = "[...document.querySelectorAll('.scroll')].filter("
            cut += "(s) => s.scrollWidth > s.clientWidth + 1)"
            assert width == 375 or not page.evaluate(cut + ".map((s) => s.innerText.slice(0, 80))")
    assert faults == []
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}


@pytest.mark.slow
def test_the_demo_teaches_three_things_in_fifty_lines(tmp_path):
    said = CliRunner().invoke(app, ["run", "--out", str(tmp_path)]).output
    assert sum(len(line) // 80 + 1 for line in said.splitlines()) <= 50
    assert "Yes: “left_hand vs word” scores higher" in said and "Yes: ts-lr scores higher" in said
    assert "SIMULATED" in said and "believed? No sign of a fault" in said
    assert "Caution: in DemoLeak, the class can be told from what looks like muscle" in said
    board = mibench.load_results(tmp_path).leaderboard().query("contrast == 'left_hand,word'")
    assert set(
        board.loc[board["tied_with_best"] & board["dataset"].eq("DemoStudy"), "pipeline"]
    ) == {"ts-lr"}
    for kind in ("answer", "critical-difference", "signal-demoleak-1"):
        assert "SIMULATED" in mibench.plot(tmp_path, kind).get_suptitle() + str(
            mibench.plot(tmp_path, kind).texts
        )


def test_verbose_gives_every_table_and_no_default_setting(tmp_path):
    command = ["run", "--dataset", str(write_study(tmp_path)), "--out", str(tmp_path / "out")]
    command += ["--pipeline", "csp-lda", "--scheme", "within-session", "--scheme", "cross-run"]
    short, full = (CliRunner().invoke(app, command + more).stdout for more in ([], ["--verbose"]))
    assert (short.count("95% CI"), full.count("95% CI")) == (0, 2)
    assert "[2] cross-run" in short and "seed" not in full and "folds 5" not in full


def test_a_plan_can_only_audit_its_own_pipelines(tmp_path):
    plan = f"datasets: [{write_study(tmp_path).name}]\npipelines: [csp-lda]\naudit: [csp-lad]"
    (tmp_path / "plan.yaml").write_text(plan, "utf-8")
    with pytest.raises(mibench.InputError, match=r"audit: .*csp-lad.*csp-lda"):
        mibench.run(tmp_path / "plan.yaml")
    assert len(mibench.run(tmp_path / "plan.yaml", pipelines="dummy").scores) == 4


def test_a_printed_leaderboard_shows_the_pipeline_and_its_mean():
    results = invented({MARKUP: 0.9, "dummy": 0.5}, simulated=True)
    board, mean = results.leaderboard(), f"{results.scores['score'][:6].mean():.3f}"
    for shown in (board, board.head(1), board.sort_values("mean"), results):
        assert all(text in repr(shown) for text in (MARKUP, mean, "SIMULATED"))
        assert mean in shown._repr_html_() and "<img" not in shown._repr_html_()
    for other in (board[["pipeline", "time"]], board.assign(mine=1), board.describe(), board[:0]):
        assert repr(other) == repr(pd.DataFrame(other))


@pytest.mark.slow
def test_results_show_themselves_in_a_real_kernel(tmp_path):
    nbclient = pytest.importorskip("nbclient")
    from nbformat import v4

    save(invented(MEANS), tmp_path)
    lines = [
        "import mibench; results = mibench.load_results('.'); results",
        "results.leaderboard()",
    ]
    lines += ["mibench.get_dataset('Demo')", "mibench.plot(results, 'answer')"]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(line) for line in lines])
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    *tables, dataset, figure = (cell.outputs[-1]["data"] for cell in notebook.cells)
    assert all("<td>good</td>" in own["text/html"] for own in tables)
    assert "Demo (SIMULATED)" in dataset["text/html"] and "left_hand" in dataset["text/plain"]
    assert figure["image/png"]


def paradigms(means, seed=0):
    parts = (
        invented({"one": mean, "two": mean}, 8, contrast=contrast, seed=seed + number)
        for number, (contrast, mean) in enumerate(means.items())
    )
    return joined(*parts)


def test_a_study_of_several_contrasts_opens_with_its_clearest_difference():
    results = paradigms({"left,right": 0.7, "left,word": 0.9, "right,word": 0.7})
    first, second, *_ = findings_of(Content(results))
    tests = mibench.compare(results, "contrast")
    clearest = tests.loc[tests["p"].idxmin()]
    assert first.answer.startswith("Yes: ") and "“left vs word”" in first.answer
    assert f"{clearest['mean_a']:.3f} against {clearest['mean_b']:.3f}" in first.answer
    assert "Of 6 such tests, this has the smallest p, and 4 are significant" in first.evidence
    assert "optimistic" in first.caveat and second.question.startswith("Which pipeline")


def test_a_study_of_more_pipelines_than_contrasts_opens_with_its_leaderboard():
    results = joined(invented(MEANS, 8), invented(MEANS, 8, contrast="a,b", seed=1))
    kinds = [finding.kind for finding in findings_of(Content(results))]
    assert kinds == ["leaderboard", "paradigms", "leaderboard"]


@pytest.mark.slow
def test_on_noise_the_answer_seldom_prefers_a_paradigm():
    alike = dict.fromkeys(["left,right", "left,word", "right,word"], 0.7)
    answers = [answer(paradigms(alike, 3 * seed)) for seed in range(40)]
    assert sum(text.startswith("Yes") for text in answers) <= stats.binom.ppf(0.99, 40, 0.05)
    assert all(text.startswith(("Yes", "Unproven: even")) for text in answers)


def test_the_first_screen_says_what_its_names_stand_for(reported):
    results = invented(MEANS)
    results.manifest["datasets"]["Study"]["description"] = MARKUP
    opening = reported(results)["index.html"].partition('id="findings"')[0]
    assert "<strong>within-session</strong>: Shuffled stratified folds" in opening
    assert "<strong>Study</strong>: &lt;img src=x" in opening


def test_the_audit_lists_its_passed_checks_only_on_request(tmp_path):
    command = ["audit", "--dataset", str(write_study(tmp_path)), "--out", str(tmp_path / "out")]
    command += ["--permutations", "20"]
    short, full = (CliRunner().invoke(app, command + more).stdout for more in ([], ["--verbose"]))
    assert "  passed " not in short and "checks passed: --verbose" in short
    assert "  passed " in full and "\n  - " in short


@pytest.mark.slow
@pytest.mark.parametrize("command", [["explain", "--by", "band"], ["replay"]])
def test_explain_and_replay_repeat_the_audits_flags(tmp_path, command):
    asked = ["--dataset", "DemoLeak", "--subjects", "1", "--out", str(tmp_path)]
    page = tmp_path / command[0] / "index.html"
    short = CliRunner().invoke(app, command + asked).output
    assert "believed? Not audited" in page.read_text("utf-8") and "─" not in short
    CliRunner().invoke(app, ["audit", "--permutations", "0", *asked])
    full = CliRunner().invoke(app, [*command, *asked, "--verbose"]).output
    flag = "subject 1: by the audit, the class can be told from what looks like muscle"
    assert flag in " ".join(full.split()) and "─" in full
    assert "believed? Doubtful" in (text := page.read_text("utf-8")) and flag in text


def test_a_yes_on_few_subjects_says_so():
    said = answer(planned(invented(MEANS, 4), a="good", b="fair"))
    assert said.startswith("Yes, but only by a t-test on 4 subjects: good scores higher")


def test_a_merge_can_keep_only_what_is_shared(tmp_path):
    published = joined(invented(MEANS, name="Other", seed=1), invented(MEANS))
    for name, results in {"published": published, "mine": invented({"mine": 0.8})}.items():
        (tmp_path / name).mkdir()
        save(results, tmp_path / name)
    (tmp_path / "published/audit.json").write_text(json.dumps([audit_row(2, True)]), "utf-8")
    command = ["report", *(str(tmp_path / name) for name in ("published", "mine"))]
    said = CliRunner().invoke(app, [*command, "--shared", "--out", str(tmp_path / "both")]).output
    scores = mibench.load_results(tmp_path / "both").scores
    assert set(scores["dataset"]) == {"Study"} and set(scores["pipeline"]) == {"mine", *MEANS}
    assert "Other" not in (tmp_path / "both/export/methods.md").read_text("utf-8")
    assert "Caution: in Study" in said and "other conditions" not in said
    (tmp_path / "far").mkdir()
    save(invented(MEANS, name="Far"), tmp_path / "far")
    with pytest.raises(mibench.InputError, match="No leaderboard is shared"):
        mibench.make_report(tmp_path / "far", tmp_path / "mine", out=tmp_path / "x", shared=True)


@pytest.mark.slow
def test_a_run_says_which_scores_and_exports_it_outdates(tmp_path):
    out = tmp_path / "out"
    command = ["run", "--dataset", str(write_study(tmp_path)), "--out", str(out), "--pipeline"]

    def said(*more):
        return CliRunner().invoke(app, [*command, *more]).stderr

    assert "replaced" not in said("csp-lda", "--pipeline", "dummy")
    (out / "export").mkdir()
    assert "export" not in said("csp-lda", "--pipeline", "dummy", "--verbose")
    fewer = said("csp-lda")
    assert "replaced the folder's scores of pipeline dummy." in fewer and "Renew it" in fewer
    assert "replaced" not in said("dummy", "--append")


def test_a_flag_on_fewer_channels_than_the_run_had_says_so():
    results = invented(MEANS)
    results.manifest["trials"] = [{"dataset": "Study", "subject": "2", "lacking": {"C3": ["1"]}}]
    rows = [audit_row(subject, True) | {"check": "permutation"} for subject in (1, 2)]
    notes = warnings_about(results, rows)
    briefs = {note.subjects[0]: note.brief for note in notes}
    assert briefs["2"] == f"on only the channels that all sessions have, {briefs['1']}"


def test_a_contrast_and_a_size_are_found_as_the_page_and_the_flag_spell_them():
    results = joined(invented(MEANS), invented(MEANS, contrast="a,b", seed=1))
    results.scores["train"] = "5 per class"
    plain = results.compare("contrast", "left,right", "a,b")
    spelled = results.compare("contrast", "left vs right", "a vs b", where={"train": 5})
    assert spelled["difference"].tolist() == plain["difference"].tolist()
    with pytest.raises(mibench.InputError, match="add it to the card's 'contrasts'"):
        results.compare("contrast", "left,word", "a,b")


def test_a_task_whose_runs_the_card_leaves_out_is_named(tmp_path):
    card = write_study(tmp_path)
    content = yaml.safe_load(card.read_text("utf-8"))
    content["runs"] = [1]
    content["tasks"] = content["tasks"] | {"late": {"marker": "T9", "runs": [2]}}
    card.write_text(yaml.safe_dump(content), "utf-8")
    assert "Task 'late' has no trials, as the card's 'runs'" in str(
        mibench.inspect(card)["warnings"]
    )


def test_check_fails_a_search_that_cannot_score():
    def broken(model, X, y):
        raise AttributeError("no classes_")

    search = GridSearchCV(mibench.get_pipeline("mdm"), {"verbose": [False]}, scoring=broken, cv=2)
    rows = mibench.check(search).set_index("check")
    assert rows.loc["two classes", "status"] == "failed"
    assert "AttributeError: no classes_" in rows.loc["two classes", "message"]


def test_the_first_screen_ranks_and_draws_the_users_own_pipeline():
    results = invented({f"p{n}": 0.9 - 0.02 * n for n in range(11)} | {"mine": 0.5})
    mine = {"dataset": "Study", "name": "mine", "source": "my.py:model", "built_in": None}
    results.manifest["pipelines"] = [mine | {"params": {}, "subjects": list("123456")}]
    first = findings_of(Content(results))[0]
    assert "mine ranks 12 of 12" in first.evidence
    names = [label.get_text() for label in first.plot.draw().axes[0].get_yticklabels()]
    assert len(names) == 11 and names[-1] == "mine"

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from invented import invented
from typer.testing import CliRunner

import mibench
from mibench.cli._app import app
from mibench.report._content import Content
from mibench.report._export import markdown_table
from mibench.report._latex import latex_table
from mibench.report._table import Table
from mibench.results._folder import save
from mibench.results._merge import merge


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changed(results, **columns):
    results.scores = results.scores.assign(**columns)
    return results


@pytest.mark.slow
def test_folders_are_merged_and_left_as_they_are(tmp_path):
    first, second, out = (tmp_path / "in/a"), (tmp_path / "in/b"), tmp_path / "out"
    save(invented({"csp-lda": 0.8, "=mine": 0.7}), first)
    save(changed(invented({"csp-lda": 0.8, "ts-lr": 0.6}), time=9.0), second)
    before = files(tmp_path / "in")
    done = CliRunner().invoke(app, ["report", str(first), str(second), "--out", str(out)])
    assert done.exit_code == 0, done.output
    assert files(tmp_path / "in") == before
    merged = mibench.load_results(out)
    assert merged.scores["pipeline"].value_counts().to_dict() == dict.fromkeys(
        ["csp-lda", "=mine", "ts-lr"], 6
    )
    assert len(merged.predictions) == 18 * 40
    stem = "1-study-left-right-within-session"
    table = pd.read_csv(out / f"export/more/{stem}-leaderboard.csv")
    assert list(table["pipeline"]) == ["csp-lda", "'=mine", "ts-lr"]
    assert list(table["accuracy"]) == pytest.approx(list(merged.leaderboard()["mean"]))
    for figure in ("paired", "confusion"):
        assert (out / f"export/more/{stem}-{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert "ts-lr" in (out / f"export/more/{stem}-{figure}.svg").read_text("utf-8")
    paragraph, *references = (out / "export/methods.md").read_text("utf-8").split("\n\n\\[")
    for said in ("6 subjects", "8-30 Hz", "0.5 to 3.5 s", "folds 5", "labels: ica", "moabb 1.7.2"):
        assert said in paragraph
    cited = {n for group in re.findall(r"\\\[([\d, ]+)\\\]", paragraph) for n in group.split(", ")}
    assert cited == {str(number + 1) for number in range(len(references))}
    assert "Author (2020)" in references[0]
    assert "SIMULATED" not in paragraph


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (lambda: changed(invented({"b": 0.7}), split_hash="other"), "trials or folds differ"),
        (lambda: changed(invented({"b": 0.7}), split_hash=""), "has no split_hash"),
        (lambda: invented({"a": 0.6}), "'a' has two different results"),
        (lambda: changed(invented({"a": 0.8}), metric="kappa"), "same --metric"),
        (lambda: invented({"b": 0.7}, simulated=True), "real in one .* simulated in the other"),
    ],
)
def test_what_cannot_be_paired_is_refused(tmp_path, second, cause):
    save(invented({"a": 0.8}), tmp_path / "a")
    save(second(), tmp_path / "b")
    with pytest.raises(mibench.InputError, match=cause):
        mibench.make_report(tmp_path / "a", tmp_path / "b", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("out", "cause"), [("a", "would be changed"), ("c", "would be lost")])
def test_no_run_is_overwritten(tmp_path, out, cause):
    for name in "abc":
        save(invented({name: 0.8}), tmp_path / name)
    with pytest.raises(mibench.InputError, match=cause):
        mibench.make_report(tmp_path / "a", tmp_path / "b", out=tmp_path / out)


def test_a_failed_cell_gives_way_with_the_card_that_it_failed_on():
    failed = changed(invented({"a": 0.8}), status="failed", score=float("nan"), split_hash="")
    failed.predictions = failed.predictions[:0]
    failed.manifest["datasets"]["Study"]["card"] = {"steps": ["ica"]}
    merged = merge({Path("x"): failed, Path("y"): invented({"a": 0.8})})
    assert list(merged.scores["status"]) == ["ok"] * 6
    assert len(merged.predictions) == 6 * 40
    assert "card" not in merged.manifest["datasets"]["Study"]
    assert not merged.manifest["warnings"]


@pytest.mark.slow
def test_published_scores_need_no_predictions_and_simulated_exports_say_so(tmp_path):
    results = invented({"a": 0.8, "b": 0.6}, simulated=True)
    results.manifest["plan"]["comparisons"] = [{"a": "a", "b": "b"}]
    save(results, tmp_path)
    (tmp_path / "predictions.parquet").unlink()
    assert "There are no predictions" in mibench.make_report(tmp_path).read_text("utf-8")
    exported = list(tmp_path.glob("export/**/[!.]*.*"))
    assert {path.suffix for path in exported} == {".csv", ".md", ".tex", ".svg", ".pdf"}
    assert tmp_path / "export/more/planned-comparisons-1-SIMULATED.pdf" in exported
    for path in exported:
        assert "SIMULATED" in path.name or path.stem == "methods"
        if path.suffix == ".csv":
            assert pd.read_csv(path)["simulated"].all()
        elif path.suffix != ".pdf":
            assert "SIMULATED" in path.read_text("utf-8")

    (tmp_path / "export/notes.md").write_text("mine")
    save(invented({"a": 0.8}, name="Next"), tmp_path)
    mibench.make_report(tmp_path)
    assert not list((tmp_path / "export").rglob("*SIMULATED*"))
    assert (tmp_path / "export/notes.md").exists()


def test_the_methods_cite_a_pipelines_own_paper(reported):
    results = invented({"multi-csp": 0.8, "mine": 0.7})
    text = reported(results)["methods.md"].replace("\\", "")
    assert "class means) [2, 3]; mine." in text
    assert text.partition("\n\n[2] ")[2].startswith("Gürkök, Poel, Zwiers (2010)")


def test_names_stay_text_in_markdown_and_latex():
    table = Table("t", "50%", pd.DataFrame({"a": ["[x]|<b>\n\\input{_}&"], "p": [1e-5]}), False)
    assert markdown_table(table).endswith(r"| \[x\]\|\<b\> \\input{\_}\& | \<0.001 |" + "\n")
    assert r"\caption{50\%.}" in latex_table(table)
    row = r"{[}x]\textbar{}\textless{}b\textgreater{} \textbackslash{}input\{\_\}\& & \textless{}0"
    assert row in latex_table(table)


def crowded_tables():
    """Wide, long and wordy ones, with names that have nowhere to break."""
    means = {f"pipeline_{number}": 0.7 for number in range(11)} | {"a_very_long" * 5: 0.6}
    contrasts = ("left,right", "left+left_speech,right+right_speech")
    results = merge({Path(c): invented(means, contrast=c, seed=len(c)) for c in contrasts})
    results.manifest["plan"]["comparisons"] = [{"by": "contrast", "margin": 0.05}]
    row = {"dataset": "Study", "check": "eyes", "flagged": True, "value": 0.7, "p": 0.001}
    row |= {"contrast": contrasts[1], "message": "The class can be told from slow signal. " * 7}
    tables = list(Content(results, [row | {"subject": str(n)} for n in range(30)]).tables())
    return [*tables, *(replace(table, frame=table.frame[-2:]) for table in tables)]


@pytest.mark.slow
def test_a_latex_table_that_is_split_keeps_each_figure_in_its_row():
    table = next(table for table in crowded_tables() if table.name.endswith("pairs"))
    written, found = latex_table(table), {}
    assert written.count("\n\\begin{tabular}") > written.count(r"\begin{table}") > 1
    for number, cells in re.findall(r"(?m)^(\d+) & (.*) \\\S+$", written):
        found.setdefault(number, []).extend(cells.replace("$-$", "-").split(" & "))
    assert [cells[2:] for cells in found.values()] == [
        [cell.text.replace("<", r"\textless{}") for cell in row[2:]] for row in table.rows()
    ]


def test_one_comparison_in_latex_is_a_row_for_each_figure(reported):
    results = invented({"a": 0.6, "b": 0.8})
    results.manifest["plan"]["comparisons"] = [{"a": "a", "b": "b"}]
    written, test = reported(results)["planned-comparisons.tex"], results.compare(a="a").iloc[0]
    assert written.count(r"\begin{tabular}") == 1
    assert f"A $-$ B & $-${-test.difference:.3f} " in written
    assert f"mean B & {test.mean_b:.3f} " in written


@pytest.mark.slow
def test_a_merge_prints_the_leaderboards_that_it_changes(tmp_path):
    parts = {Path(name): invented({"ts-lr": 0.7}, name=name) for name in ("Study", "Other")}
    save(merge(parts), tmp_path / "a")
    save(invented({"mine": 0.9}), tmp_path / "b")
    command = ["report", str(tmp_path / "a"), str(tmp_path / "b"), "--out", str(tmp_path / "out")]
    printed = CliRunner().invoke(app, command).stdout
    assert re.search(r"1 +mine.*\n.*2 +ts-lr", printed)
    assert "Other" not in printed


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_tables_compile_and_fit_the_page(tmp_path):
    body = "\\clearpage\n".join(map(latex_table, crowded_tables()))
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "all.tex").write_text(source, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Output written" in log
    assert re.findall("Overfull.*|Float too large.*", log) == []

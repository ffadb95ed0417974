import base64
import html
import io
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from invented import invented
from scipy.stats import ttest_1samp, ttest_rel
from sklearn.metrics import confusion_matrix

import mibench
from mibench.report._comparison_plot import comparison_figure
from mibench.report._content import Content
from mibench.report._page import refresh_page, write_page
from mibench.report.sections._comparisons import Comparisons
from mibench.results._folder import save
from mibench.results._merge import merge
from mibench.results._wording import p_value

MEANS = {"csp-lda": 0.85, "ts-lr": 0.84, "dummy": 0.5}


def joined(*parts):
    return merge({Path(str(number)): part for number, part in enumerate(parts)})


def render(folder, results, *study):
    write_page(folder / "index.html", results.scores, results.predictions, results.manifest, *study)
    return (folder / "index.html").read_text("utf-8")


def table(files, pattern):
    (name,) = (name for name in files if re.fullmatch(pattern + r"\.csv", name))
    return pd.read_csv(io.StringIO(files[name]))


def first_comparison(results):
    return comparison_figure(Content(results).section(Comparisons).planned[0].drawn[0])


def words(page):
    return html.unescape(" ".join(re.sub(r"<[^>]+>", " ", page).split()))


def opening(page):
    return words(page[page.index('id="answer"') : page.index("<h2", page.index('id="warnings"'))])


def figure_texts(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_the_page_holds_the_results_and_leaves_matplotlib_alone(tmp_path):
    results = invented(MEANS, 5, simulated=True)
    results.manifest["warnings"] = [{"dataset": "Study", "subjects": ["2"], "message": "Flat."}]
    before = dict(mpl.rcParams.copy()), plt.get_fignums()
    page = render(tmp_path, results)
    assert (dict(mpl.rcParams.copy()), plt.get_fignums()) == before
    means = results.scores.groupby("pipeline")["score"].mean().sort_values(ascending=False)
    shown = re.findall(r'<td class="name">([^<]+)</td>\s*<td>(0\.\d+)', page)
    assert shown == [(name, f"{mean:.3f}") for name, mean in means.items()]
    for text in ("210 found, 200 kept, 10 dropped", "moabb 1.7.2", "labels: ica"):
        assert text in page
    assert re.search("SIMULATED.*leads.*Read the warnings.*subject 2.*Flat", opening(page))
    assert "significant" not in page
    assert figure_texts(page)[0] >= {"accuracy (SIMULATED)", *MEANS, "chance"}
    links = re.findall('(?:src|href)="(?!data:)(.*?)"', page)
    assert set(links) <= {f"#{anchor}" for anchor in re.findall(' id="(.*?)"', page)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("means", "n_subjects", "said", "unsaid"),
    [
        (MEANS, 6, "optimistic.*lda is above chance.*from ts-lr: it could be the best", "dummy"),
        ({"a": 0.9, "b": 0.6, "c": 0.5}, 6, "^a leads.*over b and c is distinguishable", "few"),
        ({"a": 0.9, "b": 0.5}, 5, "a is above chance.*too few to single out", "is distinguishable"),
        ({"a": 0.9, "b": 0.5}, 4, "not shown to be above.*too few to rule out", "is above"),
        ({"a": 0.9, "b": 0.5}, 1, "no test over subjects.*optimistic", "distinguishable|chance"),
        ({"a": 0.5}, 6, "^a scores.*a is not shown to be above chance", "lead|optimistic"),
    ],
)
def test_the_answer_claims_what_the_tests_allow(reported, means, n_subjects, said, unsaid):
    page = reported(invented(means, n_subjects))["index.html"]
    sentences = words(re.search(r'"finding">.*?<br>(.*?)</p>', page, re.DOTALL)[1])
    assert re.search(said, sentences)
    assert not re.search(unsaid, sentences)


@pytest.mark.parametrize("scheme", ["within-session", "cross-subject"])
def test_the_matrix_agrees_with_compare_and_the_confusions_with_scikit_learn(reported, scheme):
    results = invented(MEANS | {"other": 0.8}, scheme=scheme)
    twin = results.scores[results.scores["pipeline"] == "dummy"].assign(pipeline="twin")
    results.scores = pd.concat([results.scores, twin], ignore_index=True)
    files = reported(results)
    pairs, counts = table(files, ".*-pairs"), table(files, ".*-confusion")
    ours, theirs = (t.set_index(["a", "b"]).sort_index() for t in (pairs, results.compare()))
    columns = ["difference", "t", "dz", "p", "p_adjusted"]
    np.testing.assert_allclose(ours[columns], theirs[columns].astype(float), atol=1e-12)
    np.testing.assert_allclose(ours[["ci_low", "ci_high"]], list(theirs["ci"]), atol=1e-12)
    assert counts["pipeline"].nunique() == 4
    for pipeline, rows in counts.groupby("pipeline"):
        own = results.predictions[results.predictions["pipeline"] == pipeline]
        assert list(rows["count"]) == list(confusion_matrix(own["true"], own["predicted"]).flat)


@pytest.mark.slow
def test_comparisons_are_shown_and_real_results_stay_apart_from_simulated(reported):
    results = joined(
        invented(MEANS),
        invented(dict.fromkeys(MEANS, 0.6), scheme="cross-session"),
        invented(MEANS, contrast="a,u", seed=1),
        invented(MEANS, name="Other", seed=2),
        invented({"csp-lda": 0.5, "ts-lr": 0.5, "dummy": 0.9}, name="Made", simulated=True),
    )
    results.manifest["plan"]["comparisons"] = [
        {"a": "dummy", "b": "ts-lr", "where": {"dataset": "Other"}},
        {"a": "csp-lda", "b": "ts-lr", "where": {"dataset": "Other"}, "margin": 0.2},
        {"a": "absent"},
    ]
    files = reported(results)
    ranks, pooled, schemes = (table(files, f"{kind}-.*") for kind in ("ranks", "pooled", "scheme"))
    assert ranks.iloc[-1].tolist() == ["dummy", 3, False]
    assert "Made" not in files["ranks-within-session.md"]
    expected = results.compare(where={"scheme": "within-session"}, across_datasets=True)
    expected = expected[~expected["simulated"]]
    np.testing.assert_allclose(sorted(pooled["p"]), sorted(expected["p"]))
    assert set(zip(schemes["a"], schemes["b"], strict=True)) == {
        ("within-session", "cross-session")
    }
    assert len(table(files, "contrast-.*")) == 3
    text = opening(files["index.html"])
    for said in ("dummy scores lower than ts-lr", "csp-lda and ts-lr are not distinguishable"):
        assert said in text
    for said in ("planned tests (2)", "within ±0.2 is shown", "planned comparison was left out"):
        assert said in text


@pytest.mark.slow
def test_the_page_and_exports_keep_the_plain_figures_of_shared_folds(tmp_path):
    results = invented({"a": 0.8, "b": 0.74}, scheme="cross-subject")
    results.manifest["plan"]["comparisons"] = [{"a": "a", "b": "b"}]
    save(results, tmp_path)
    page = mibench.make_report(tmp_path).read_text("utf-8")
    wide = results.scores.pivot(index="subject", columns="pipeline", values="score")
    plain = p_value(ttest_rel(wide["a"], wide["b"]).pvalue)
    low, high = ttest_1samp(wide["a"], 0).confidence_interval()
    assert f"plain t-test, p {plain}" in opening(page)
    assert f"({plain})" in words(page)
    assert f"{low:.3f} to {high:.3f}" in words(page)
    for pattern in ("methods.md", "more/*-leaderboard.md"):
        (file,) = (tmp_path / "export").glob(pattern)
        for said in ("a is above chance", "optimistic", "1/(n − 1)"):
            assert said in file.read_text("utf-8")


@pytest.mark.slow
def test_the_page_declares_no_winner_where_chance_differs(tmp_path):
    results = joined(invented({"a": 0.5}), invented({"a": 0.5}, contrast="left,rest", seed=1))
    lopsided = results.scores["contrast"] == "left,rest"
    results.scores.loc[lopsided, ["score", "accuracy", "chance_level"]] += 0.2
    results.manifest["plan"]["comparisons"] = [{"by": "contrast", "metric": "accuracy"}]
    page = render(tmp_path, results)
    assert "with no test" in opening(page)
    assert "are not distinguishable" in opening(page)
    assert not re.search("scores (higher|lower)", words(page))
    assert "no winner is declared" in " ".join(figure_texts(page)[-2])
    assert "balanced accuracy took its place" in words(page)
    (unplanned,) = Content(results).section(Comparisons).contrasts
    assert "balanced_accuracy" in unplanned.note


@pytest.mark.slow
def test_a_comparisons_figure_shows_the_scores_that_were_tested(tmp_path):
    results = joined(invented({"a": 0.8}), invented({"a": 0.6}, 5, contrast="left,word", seed=1))
    asked = {"by": "contrast", "a": "left,word", "b": "left,right", "margin": 0.05}
    results.manifest["plan"]["comparisons"] = [asked]
    wide = results.scores.pivot(index="subject", columns="contrast", values="score").dropna()
    x, y = wide["left,word"], wide["left,right"]
    sides, difference = first_comparison(results).axes
    np.testing.assert_allclose(np.array(sides.collections[0].get_segments())[..., 1], np.c_[x, y])
    np.testing.assert_allclose(sides.lines[-1].get_ydata(), [x.mean(), y.mean()])
    np.testing.assert_allclose(difference.lines[1].get_ydata(), x - y)
    interval = difference.collections[-1].get_segments()[0][:, 1]
    np.testing.assert_allclose(interval, ttest_rel(x, y).confidence_interval())
    assert figure_texts(render(tmp_path, results))[0] >= {"A: left vs word", "B: left vs right"}


@pytest.mark.slow
@pytest.mark.parametrize(("n_subjects", "said"), [(4, "Welch's test"), (1, "no test is possible")])
def test_a_figure_joins_no_subjects_who_are_different_people(n_subjects, said):
    results = joined(invented({"a": 0.8}), invented({"a": 0.6}, n_subjects, name="Other"))
    results.manifest["plan"]["comparisons"] = [{"by": "dataset"}]
    figure = first_comparison(results)
    assert not figure.axes[0].collections
    assert len(figure.axes[0].lines[0].get_ydata()) == 6 + n_subjects
    assert said in figure.get_supxlabel()


@pytest.mark.slow
def test_only_the_audit_of_these_trials_is_shown(tmp_path):
    results = invented(MEANS)
    save(results, tmp_path)
    row = {"dataset": "Study", "band": "8-30", "window": "0.5,3.5", "channel_set": "all"}
    row |= {"check": "order", "hash": "f00d", "flagged": True, "value": 0.9, "p": None}
    rows = [
        row | {"subject": "1", "message": "Drifts."},
        row | {"subject": "2", "message": "Stale.", "hash": "0ld"},
        row | {"subject": "3", "message": "Fine.", "flagged": False},
    ]
    (tmp_path / "audit.json").write_text(json.dumps(rows))
    refresh_page(tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert re.search("Audit, order.*subject 1 ?: Drifts", opening(page))
    assert "Fine." in page
    assert "Fine." not in opening(page)
    assert "Stale." not in page
    (tmp_path / "audit.json").write_text("[1")
    assert "audit.json is damaged" in opening(render(tmp_path, results))


@pytest.mark.slow
def test_a_study_outlives_a_rewrite_but_not_another_run(tmp_path):
    results = invented(MEANS)
    save(results, tmp_path)
    page = render(tmp_path, results, {"dataset": "Study", "caveats": ["Few trials."]})
    assert "Few trials." in page
    refresh_page(tmp_path)
    assert (tmp_path / "index.html").read_text("utf-8") == page
    assert "Few trials." not in render(tmp_path, invented(MEANS, seed=1))


@pytest.mark.slow
def test_names_stay_text(tmp_path):
    names = ["<script>", r"$\x$", "_hidden", "左手"]
    page = render(tmp_path, invented(dict.fromkeys([*names, "a\x01"], 0.7), name="<script>"))
    assert page.count("<script") == 1
    assert "&lt;script&gt;" in page
    assert figure_texts(page)[0] >= set(names)


def test_results_without_a_score(tmp_path):
    results = invented({"csp-lda": 0.7})
    results.predictions = results.predictions[:0]
    blank = {"score": np.nan, "accuracy": np.nan, "status": "skipped", "reason": "One session."}
    results.scores = results.scores.assign(**blank)
    page = render(tmp_path, results)
    assert "<td>n/a</td>" in page
    assert "One session." in page
    assert not re.search(r"\bnan\b|<img", page)
    results.scores = results.scores[:0]
    assert "There are no scores." in render(tmp_path, results)


def test_rounding_keeps_a_p_value_on_its_side_of_the_level():
    assert [*map(p_value, [1e-9, 0.0494, 0.04999, 0.05])] == ["<0.001", "0.049", "<0.05", "0.050"]


@pytest.mark.slow
def test_a_browser_sorts_a_table_with_no_error_and_no_request(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    render(tmp_path, invented({"p10": 0.95, "p9": 0.8, "p11": 0.6}))
    url, faults, requests = (tmp_path / "index.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.set_viewport_size({"width": 375, "height": 800})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)

        def sorted_by(heading):
            page.locator(".leaders").get_by_role("button", name=heading).click()
            return page.locator(".leaders td.name").all_inner_texts()

        assert sorted_by("pipeline") == ["p9", "p10", "p11"]
        assert sorted_by("pipeline") == ["p11", "p10", "p9"]
        assert sorted_by("subjects") == ["p11", "p10", "p9"]
        assert sorted_by("fit time") == ["p11", "p9", "p10"]  # 34 ms, 336 ms, 1.3 s
        page.evaluate("document.querySelectorAll('details').forEach((d) => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert faults == []
    assert [request for request in requests if not request.startswith("data:")] == [url]

"""The manual's examples run, each page in an empty folder of its own.

A ``python`` block is executed, and so is each ``mibench`` line of an ``sh`` block. A block whose
first line is a comment that names a file, such as ``# study.yaml``, is saved under that name.
The reference pages are checked against the code, so that nothing public goes undocumented.
"""

import importlib
import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest
import yaml
from typer.main import get_command
from typer.testing import CliRunner

import mibench
from mibench._yaml import read_model
from mibench.cli._app import app
from mibench.data._card import Card
from mibench.paradigms._steps import resolve_steps
from mibench.pipelines._catalogue import BUILT_IN
from mibench.plans._comparisons import StudyNotes
from mibench.plans._plan import Plan
from mibench.results._results import PREDICTION_TYPES, SCORE_TYPES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PACKAGE = ROOT / "mibench"


def text_of(*names):
    return "\n".join((ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in names)


def quoted(text):
    return set(re.findall(r"`([^`\n]+)`", text))


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose.lower())
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```$", page.read_text("utf-8"))


def runnable(page):
    return any(
        kind == "python" or (kind == "sh" and re.search(r"(?m)^mibench ", code))
        for kind, code in blocks(page)
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, code in blocks(page):
        if saved := re.match(r"# ([\w./-]+\.(?:yaml|yml|py|csv))\n", code):
            Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(saved[1]).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "sh":
            for line in re.findall(r"(?m)^mibench (.*)", code.replace("\\\n", " ")):
                result = CliRunner().invoke(app, shlex.split(line, comments=True))
                assert result.exit_code == 0, f"mibench {line}\n{result.output}{result.exception!r}"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.name)
def test_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert "SIMULATED" in printed
    assert "failed" not in printed
    assert ("FLAGGED order" in printed) == (script.stem == "audit_epochs")
    assert list(tmp_path.iterdir()) == []
    assert (script.name, "") in links(script.with_name("README.md"))


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (kind, code) in enumerate(blocks(page))
        if kind == "yaml" and "\npipeline:" not in code  # MOABB's format is run by its page
    ],
)
def test_cards_and_plans_are_valid(code, tmp_path):
    """An excerpt of a card gets the keys that it lacks."""
    keys = yaml.safe_load(code)
    model = Plan if "datasets" in keys else StudyNotes if "figures" in keys else Card
    if model is Card and "name" not in keys:
        rest = {"name": "Excerpt", "files": "*.edf", "tasks": ["a", "b"], "window": [0.5, 3.5]}
        code += yaml.safe_dump({key: value for key, value in rest.items() if key not in keys})
    (tmp_path / "block.yaml").write_text(code, "utf-8")
    read = read_model(model, tmp_path / "block.yaml")
    assert set(keys) <= read.model_fields_set
    if model is Card:
        resolve_steps(read.steps, read.band)


def api_sections():
    return dict(re.findall(r"(?ms)^## `([\w.]+)`\n(.*?)(?=^## |\Z)", text_of("api")))


def public_modules():
    found = [*PACKAGE.rglob("__init__.py"), *PACKAGE.rglob("[!_]*.py")]
    paths = (path.relative_to(ROOT).with_suffix("") for path in found)
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


@pytest.mark.parametrize("name", public_modules())
def test_every_public_name_is_in_the_api_page(name):
    sections, module = api_sections(), importlib.import_module(name)
    documented = quoted(sections.get("mibench" if name == "mibench.api" else name, ""))
    documented |= {title.removeprefix(f"{name}.") for title in sections}
    assert set(getattr(module, "__all__", ())) - documented == set()


@pytest.mark.parametrize("title", api_sections())
def test_the_api_page_lists_only_what_exists(title):
    cells = re.findall(r"(?m)^\| (`.*?) \|", api_sections()[title])
    listed = quoted(" ".join(cells))
    if title == "mibench.Results":
        members = {*dir(mibench.Results), *inspect.get_annotations(mibench.Results)}
        assert listed == {member for member in members if not member.startswith("_")}
    else:
        assert listed <= set(importlib.import_module(title).__all__)


@pytest.mark.parametrize(
    ("names", "pages"),
    [
        pytest.param(Card.model_fields, ["cards"], id="card keys"),
        pytest.param([*SCORE_TYPES, *PREDICTION_TYPES], ["results"], id="columns"),
        pytest.param(mibench.available("schemes"), ["running"], id="schemes"),
        pytest.param(BUILT_IN, ["pipelines", "opponents", "auto"], id="pipelines"),
    ],
)
def test_the_reference_is_complete(names, pages):
    assert set(names) - quoted(text_of(*pages)) == set()


def test_every_command_and_flag_is_documented():
    manual = text_of(*(page.stem for page in PAGES[1:]))
    commands = get_command(app).commands
    assert {f"mibench {name}" for name in commands} - quoted(text_of("api")) == set()
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if flag[0] == "-"}
    assert flags - set(re.findall(r"--[\w-]+", manual)) == set()


def test_the_architecture_names_real_files():
    paths = [text for text in quoted(text_of("contributing")) if re.match(r"\w+/", text)]
    assert paths
    assert [path for path in paths if not (PACKAGE / path).exists()] == []
    for name, path in re.findall(r"`(\w+)` (?:of|in) `(\S+\.py)`", text_of("contributing")):
        assert re.search(rf"(?m)^(def |class )?{name}\b", (PACKAGE / path).read_text("utf-8")), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {ROOT / path for path, _ in links(PAGES[0])} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_nothing_is_installed_by_our_name(page):
    """That name on PyPI is not ours."""
    assert re.findall(r"pip install (?:-\S+ )*[\"']?mibench.*", page.read_text("utf-8")) == []


def test_the_citation_is_of_this_version_and_the_five_papers():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == mibench.__version__
    titles = {reference["title"] for reference in citation["references"]}
    assert len(titles) == 5
    assert [title for title in titles if f"*{title}*" not in text_of("studies")] == []


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"(?m)^python3 .*pytest.*", (ROOT / "README.md").read_text("utf-8"))[0]
    assert command in (ROOT / ".ci" / "run").read_text("utf-8").splitlines()

"""The contributing page's section, added to a copy of the package as a contributor would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mibench

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_a_new_section_is_one_file_and_one_line(tmp_path):
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    recipe = page.partition("### A section of the page")[2].partition("\n##")[0]
    (module, source), (registry, line) = re.findall(r"(?s)```text\n# (\S+)\n(.*?)```", recipe)
    shutil.copytree(Path(mibench.__file__).parent, tmp_path / "mibench")
    for shipped in ("datasets", "evaluations"):
        shutil.copytree(ROOT / shipped, tmp_path / shipped)
    (tmp_path / module).write_text(source, "utf-8")
    listed = (tmp_path / registry).read_text("utf-8")
    (tmp_path / registry).write_text(listed.replace("\n)\n", f"\n{line})\n"), "utf-8")
    folder = shutil.copytree(ROOT / "tests/stored/format-1/results", tmp_path / "results")

    command = [sys.executable, "-m", "mibench", "report", "results"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    page = (folder / "index.html").read_text("utf-8")
    assert '<a href="#slowest">Slowest fits</a>' in page
    assert "The slowest fit of each pipeline" in page.partition('<h2 id="slowest">')[2]
    exported = {path.suffix: path for path in folder.glob("export/more/slowest-fits*")}
    assert set(exported) == {".csv", ".md", ".tex"}
    slowest = pd.read_csv(folder / "scores.csv").groupby("pipeline")["time"].max().dropna()
    found = pd.read_csv(exported[".csv"], index_col="pipeline")["time"]
    pd.testing.assert_series_equal(found, slowest)
    for text in (page, (folder / "export/methods.md").read_text("utf-8")):
        assert "We noted the slowest fit of each pipeline." in text

"""The contributing page's scheme and check, added to a copy of the package as it says."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from evaluation.toy import write_run, write_study

import mibench

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[1] / "docs/contributing.md").read_text("utf-8")
ACROSS_DATASETS = """
import numpy as np
from mibench.schemes._folds import Fold
from mibench.schemes._scheme import Scheme, Scope

class Others(Scheme):
    scope = Scope.DATASETS

    def split(self, session):
        return [Fold(np.flatnonzero(~session.in_dataset), session.rows)]
"""


def add(folder, module, source, registry, line):
    (folder / module).write_text(source, "utf-8")
    listed = (folder / registry).read_text("utf-8")
    (folder / registry).write_text(listed.replace("\n}\n", f"\n{line}}}\n", 1), "utf-8")


def command(folder, *arguments):
    flags = ["--dataset=card.yaml", "--pipeline=logvar-lda", "--subjects=1", "--out=out"]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    line = [sys.executable, "-m", "mibench", *arguments, *flags]
    return subprocess.check_output(line, cwd=folder, env=environment, text=True)


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(Path(mibench.__file__).parent, tmp_path / "mibench")
    write_study(tmp_path)
    return tmp_path


def test_a_scheme_and_a_check_are_each_one_file_and_one_line(copy):
    for title in ("A scheme", "A check of the audit"):
        recipe = PAGE.partition(f"### {title}\n")[2].partition("\n##")[0]
        file, line = re.findall(r"(?s)```text\n# (\S+)\n(.*?)```", recipe)
        add(copy, *file, *line)
    with np.load(copy / "S1_1_1.npz") as run:
        clipped = {"X": run["X"].copy(), "y": run["y"]}
    clipped["X"][:, 0, ::2] = 60
    np.savez(copy / "S1_1_1.npz", **clipped)
    (copy / "card.yaml").write_text((copy / "card.yaml").read_text() + "band: broad\n")

    command(copy, "run", "--scheme=halves")
    results = mibench.load_results(copy / "out")
    assert list(results.scores["samples_test"]) == [12, 12]
    assert set(results.predictions["run"]) == {"2"}

    assert "The amplifier clipped" in command(copy, "audit", "--scheme=halves", "--permutations=19")
    rows = {row["check"]: row for row in json.loads((copy / "out/audit.json").read_text())}
    assert rows["permutation"]["score"] == pytest.approx(results.scores["score"].mean())
    assert rows["clipping"]["flagged"] and rows["clipping"]["value"] == pytest.approx(1 / 24)
    assert "4% of samples" in (copy / "out/index.html").read_text("utf-8")


def test_a_scheme_can_train_on_other_datasets(copy):
    line = '    "others": Listed("_others:Others", "Train on the other datasets"),\n'
    add(copy, "mibench/schemes/_others.py", ACROSS_DATASETS, "mibench/schemes/_registry.py", line)
    (copy / "other").mkdir()
    other = write_study(copy / "other", labels=(1, 0) * 4, name="Other")
    for seed, path in enumerate(sorted(other.parent.glob("*.npz")), 100):  # of other people
        write_run(path, seed, labels=(1, 0) * 4)
    command(copy, "run", "--scheme=others", f"--dataset={other}")
    scores = mibench.load_results(copy / "out").scores.groupby("dataset")
    assert scores["samples"].agg(set).to_dict() == {"Other": {48}, "Toy": {32}}

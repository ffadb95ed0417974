import json
import subprocess
import sys

import pytest
from evaluation.toy import write_study
from typer.testing import CliRunner

from mibench import load_results
from mibench.cli._app import app

MINE = """
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
flat_only = SVC()
scaler = StandardScaler()
"""
RUN = "run --dataset card.yaml --pipeline dummy"


@pytest.fixture(autouse=True)
def _in_a_study(tmp_path, monkeypatch):
    card = write_study(tmp_path).read_text()
    monkeypatch.chdir(tmp_path)
    files = {
        "mine.py": MINE,
        "broken.py": "x = (",
        "plan.yaml": "dataset: card.yaml",
        "key.yaml": card + "windw: [0, 1]",
        "none.yaml": card.replace(".npz", ".mat"),
        "junk.yaml": card.replace("S{", "J{"),
        "J1_1_1.npz": "junk",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)


def mibench(command):
    return CliRunner().invoke(app, command.split(), catch_exceptions=False)


@pytest.mark.slow
def test_a_failing_pipeline_stops_no_other(tmp_path):
    done = mibench(f"{RUN} --pipeline mine.py:flat_only --pipeline csp-lda --out out")
    assert done.exit_code == 1
    assert "8 computed, 0 reused, 0 n/a, 4 failed" in done.stderr
    assert "csp-lda" in done.stdout
    assert "csp-lda" in (tmp_path / "out/index.html").read_text()
    assert list(load_results("out").scores["status"]) == ["ok"] * 4 + ["failed"] * 4 + ["ok"] * 4
    (found,) = json.loads(mibench("compare out csp-lda dummy --json").stdout)
    means = load_results("out").scores.groupby("pipeline")["score"].mean()
    assert found["difference"] == pytest.approx(means["csp-lda"] - means["dummy"])


def test_not_applicable_is_no_failure():
    done = mibench(f"{RUN} --subjects 1 --scheme cross-subject")
    assert done.exit_code == 0
    assert "n/a" in done.stdout
    assert "one subject only" in done.stdout


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"{RUN} --pipeline csp-lad", "mean 'csp-lda'"),
        (f"{RUN} --pipeline mine.py:flat", "mean 'flat_only'"),
        (f"{RUN} --pipeline mine.py:scaler", "no scikit-learn classifier"),
        (f"{RUN} --pipeline mine.py", "mine.py:OBJECT"),
        (f"{RUN} --pipeline absent.py:x", "no such file"),
        (f"{RUN} --pipeline broken.py:x", "SyntaxError"),
        (f"{RUN} --scheme cross-rn", "mean 'cross-run'"),
        (f"{RUN} --scheme holdout", "--train"),
        (f"{RUN} --metric acuracy", "mean 'accuracy'"),
        (f"{RUN} --contrast left,rihgt", "mean 'right'"),
        (f"{RUN} --subjects 11", "mean '1'"),
        (f"{RUN} --channels C33,C4", "C3"),
        (f"{RUN} --band 30-8", "not a band"),
        (f"{RUN} --band 8-80", "Hz"),
        (f"{RUN} --window 3,1", "not a window"),
        (f"{RUN} --window 5,6", "window"),
        (f"{RUN} --train sesion=1", "mean 'session'"),
        (f"{RUN} --train task=lft", "mean 'left'"),
        (f"{RUN} --test session=22", "mean '2'"),
        (f"{RUN} --train run=1 --scheme cross-run", "holdout"),
        (f"{RUN} --folds 1", "folds"),
        (f"{RUN} --jobs 0", "jobs"),
        (f"{RUN} --out mine.py", "--out"),
        ("run --dataset crad.yaml", "mean 'card.yaml'"),
        ("run --dataset key.yaml", "mean 'window'"),
        ("run --dataset none.yaml", ".mat"),
        ("run --dataset junk.yaml", "J1_1_1.npz"),
        ("run plan.yaml", "mean 'datasets'"),
        ("run pln.yaml", "mean 'plan.yaml'"),
        ("run card.yaml", "--dataset card.yaml"),
        ("list pipeline", "mean 'pipelines'"),
        ("compare .", "no results there"),
        ("compare absent.csv", "absent.csv"),
        ("compare . --where band", "COLUMN=VALUE"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, expected):
    done = mibench(command)
    assert (done.exit_code, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    assert message.startswith("Error: ")
    assert expected in message


def test_compare_gives_the_papers_test(real_data, tmp_path):
    (tmp_path / "table.csv").write_bytes((real_data.parent / "papers/published.csv").read_bytes())
    command = "compare table.csv --by contrast --where dataset=Tong2023 --where band=8-13"
    printed = mibench(command).stdout
    assert "4.8132" in printed
    assert "0.001937" in printed


def test_import_help_and_list_load_nothing_heavy():
    code = """
import sys, mibench
from mibench.cli._app import app
for command in (["--help"], ["run", "--help"], ["list"]):
    app(command, standalone_mode=False)
sys.exit(" ".join({"moabb", "matplotlib", "sklearn", "mne", "pandas"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "csp-lda" in done.stdout

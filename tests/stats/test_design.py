"""Planning a study: its power, and the files to start it with."""

import json
import runpy
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from command_line import mibench as command
from statsmodels.stats.power import TTestPower

import mibench


def test_power_is_that_of_a_paired_t_test_on_spread_and_noise():
    table = mibench.design(0.08, accuracy=0.65, spread=0.04, subjects=[10, 20], trials=[30, 90])
    noise = 1.3 * (0.65 * 0.35 + 0.73 * 0.27) / (2 * table["trials"])
    effects = 0.08 / np.sqrt(0.04**2 + noise)
    expected = [
        TTestPower().power(d, n, 0.05) for d, n in zip(effects, table["subjects"], strict=True)
    ]
    assert table["power"].tolist() == pytest.approx(expected, abs=2e-3)
    assert (table["power"].ge(0.8) == table["subjects"].ge(table["needed"])).all()
    (chosen,) = table[table["chosen"]].itertuples()
    assert (chosen.trials, chosen.subjects) == (30, chosen.needed)


def test_power_grows_with_subjects_and_trials_and_stays_a_number():
    table = mibench.design(0.25, subjects=[2, 5, 50, 5000], trials=[2, 20, 2000])
    wide = table.pivot(index="subjects", columns="trials", values="power").to_numpy()
    assert ((wide > 0) & (wide <= 1)).all()
    assert all((np.diff(wide, axis=axis) > -1e-9).all() for axis in (0, 1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_whole_simulated_studies_have_about_that_power():
    study = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "power.py"))
    size, generator = study["SIZES"][0], np.random.default_rng(0)
    curve = study["calibration"](size[2], generator, repeats=15)
    found = np.mean([study["significant"](size, curve, generator) for _ in range(30)])
    predicted = mibench.design(size[0], subjects=size[1], trials=size[2])["power"].item()
    assert abs(found - predicted) < 0.25  # 2.7 standard errors


def pilot(spread, n=4000, trials=80, seed=0):
    rng = np.random.default_rng(seed)
    true = rng.normal(0.7, 0.06, n) + np.array([[0], [1]]) * rng.normal(0.04, spread, n)
    true = true.clip(0.05, 0.95)
    measured = true + rng.normal(size=true.shape) * np.sqrt(1.3 * true * (1 - true) / trials)
    table = pd.DataFrame({"accuracy": measured.ravel(), "subject": np.tile(np.arange(n), 2)})
    return table.assign(contrast=np.repeat(["l,r", "l,w"], n), n_trials=trials, pipeline="good")


@pytest.mark.parametrize("spread", [0.04, 0.1])
def test_a_pilots_spread_is_freed_of_its_noise(spread):
    scores = pd.concat([pilot(spread), pilot(0).assign(pipeline="dummy", accuracy=0.5)])
    row = mibench.design(pilot=scores).iloc[0]
    assert row["spread"] == pytest.approx(spread, abs=0.008)
    assert row["accuracy"] == pytest.approx(0.7, abs=0.01)
    assert "good" in row["source"]


def test_a_small_pilot_gives_a_lower_limit_and_a_simulated_one_says_so(tmp_path):
    pilot(0.1, n=6).assign(simulated=True).to_csv(tmp_path / "pilot.csv")
    table = mibench.design(pilot=tmp_path / "pilot.csv")
    assert (table["power_low"] < table["power"]).all()
    done = command("design", "--pilot", tmp_path / "pilot.csv", "--out", tmp_path)
    assert "SIMULATED" in done.stdout
    with pytest.raises(mibench.InputError, match="3 subjects or more"):
        mibench.design(pilot=pilot(0.1, n=2))


def test_the_command_prints_json_and_draws_a_figure(tmp_path):
    done = command("design", "--difference", 0.05, "--json", "--out", tmp_path)
    rows = pd.DataFrame(json.loads(done.stdout))
    columns = ["subjects", "trials", "power"]
    pd.testing.assert_frame_equal(rows[columns], mibench.design(0.05)[columns])
    assert (tmp_path / "power.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_recordings_in_the_planned_orders_fit_the_card_and_pass_the_order_check(tmp_path):
    mibench.design(subjects=2, trials=25, tasks="left,right,no", out=tmp_path)
    files = sorted((tmp_path / "orders").iterdir())
    assert [file.stem for file in files] == [f"sub-0{s}_run-0{r}" for s in (1, 2) for r in (1, 2)]
    assert len({file.read_text() for file in files}) == 4
    (tmp_path / "recordings").mkdir()
    for seed, file in enumerate(files):
        order = pd.read_csv(file)
        assert order["task"].value_counts().nunique() == 1
        onsets = (order["pause"] + 4).cumsum()
        signal = np.random.default_rng(seed).normal(0, 1e-5, (2, 100 * round(onsets.max() + 6)))
        raw = mne.io.RawArray(signal, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
        raw.set_annotations(mne.Annotations(onsets, 0, order["marker"].astype(str)))
        raw.export(tmp_path / "recordings" / f"{file.stem}.edf", verbose="error")
    assert {row["kept"] for row in mibench.inspect(tmp_path / "card.yaml")["trials"]} == {25}
    checks = mibench.audit(datasets=tmp_path / "card.yaml", permutations=0).query(
        "check == 'order'"
    )
    assert checks[["applicable", "flagged"]].to_numpy().tolist() == [[True, False]] * 4


def test_no_file_of_a_study_under_way_is_replaced(tmp_path):
    asked = {"trials": 20, "tasks": "a,b", "out": tmp_path}
    mibench.design(subjects=2, **asked)
    (tmp_path / "card.yaml").write_text("edited")
    first = (tmp_path / "orders" / "sub-01_run-01.csv").read_text()
    mibench.design(subjects=3, **asked)
    assert len(list((tmp_path / "orders").iterdir())) == 3
    with pytest.raises(mibench.InputError, match="is of another design"):
        mibench.design(subjects=3, seed=1, **asked)
    assert (tmp_path / "card.yaml").read_text() == "edited"
    assert (tmp_path / "orders" / "sub-01_run-01.csv").read_text() == first


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--difference 5", "as in 0.05 for 5 points"),
        ("--difference 0.4", "cannot rise by 0.4"),
        ("--subjects 1", "counts of 2 or more"),
        ("--trials many", "counts of 2 or more"),
        ("--power 80", "power < 1"),
        ("--tasks left", "two or more different tasks"),
        ("--tasks =a,b", "must be letters"),
        ("--tasks a,b --trials 4 --runs 5", "cannot fill 5 runs"),
        ("--where pipeline=mdm", "Give --pilot"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, words, message):
    done = command("design", *words.split(), "--out", tmp_path / "out")
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()

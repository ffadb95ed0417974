"""The six cards, from their names to their pages."""

import pickle
import re

import numpy as np
import pytest
import yaml
from moabb.evaluations import CrossSessionEvaluation, WithinSessionEvaluation

import mibench
from mibench._shipped import shipped
from mibench.plans._plan import make_plan
from mibench.plans._resolving import resolve

STUDIES = [name for name in shipped("datasets") if not name.startswith("Demo")]

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


def shortened(study, folder):
    """The study's card with one short run, so that a test can afford every step of it."""
    card = yaml.safe_load(shipped("datasets")[study].read_text("utf-8"))
    runs = card["simulation"]["runs"]
    for run in runs if isinstance(runs, list) else [runs]:
        run.update(count=1, trials=5)
    path = folder / f"{study}.yaml"
    path.write_text(yaml.safe_dump(card, sort_keys=False), "utf-8")
    return path


@pytest.mark.parametrize("study", STUDIES)
def test_a_studys_plan_asks_for_every_average_that_its_paper_prints(study):
    from mibench.studies._reproduction import _printed

    [resolved] = resolve(make_plan(study, {}))
    asked = {
        (str(condition.contrast), condition.as_row()["band"], entry.name)
        for condition in resolved.conditions
        for entry in condition.pipelines
    }
    for table in ("means", "per_subject"):
        rows = _printed(table, study)[["contrast", "band", "pipeline"]]
        assert set(rows.itertuples(index=False, name=None)) <= asked


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_each_pair_is_importable_and_runs_in_stock_moabb(study, tmp_path):
    paradigm = pickle.loads(pickle.dumps(getattr(mibench.paradigms, f"{study}Paradigm")()))
    named = pickle.loads(pickle.dumps(getattr(mibench.datasets, study)(sessions=2)))
    assert paradigm.is_valid(named)
    assert (named.n_sessions, named.simulated) == (2, True)

    dataset = mibench.get_dataset(shortened(study, tmp_path), subjects=[1], sessions=2)
    settings = {"paradigm": paradigm, "hdf5_path": str(tmp_path), "random_state": 42}
    evaluations = {
        "within-session": WithinSessionEvaluation(
            datasets=[dataset], cv_class=mibench.CueKFold, groups="group", **settings
        ),
        "cross-session": CrossSessionEvaluation(datasets=[dataset], **settings),
    }
    ours = mibench.run(
        datasets=[dataset],
        contrasts=[paradigm.contrast],
        pipelines=["multi-csp"],
        schemes=list(evaluations),
    )
    for scheme, evaluation in evaluations.items():
        theirs = evaluation.process({"multi-csp": mibench.get_pipeline("multi-csp")})
        assert "Simulated" in theirs["dataset"].iloc[0]
        expected = theirs.sort_values("session")["score"]
        np.testing.assert_allclose(ours.to_moabb(scheme=scheme)["score"], expected, atol=1e-6)


@pytest.mark.slow
def test_reproduce_sets_the_run_beside_the_paper(tmp_path):
    results = mibench.reproduce("Wang2013Mixed", subjects="1-2", repeats=1, out=tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    text = " ".join(re.sub(r"<[^>]+>", " ", page).split())
    own = results.scores.groupby("contrast")["accuracy"].mean()["left_hand,right_hand"]
    assert f"left_hand, right_hand 6-30 csp-xcorr-svm 0.759 {own:.3f}" in text
    assert "t(5) = 3.8504" in text
    assert "This is no replication" in text
    assert "Not drawn" not in text
    assert page.count('class="wide"') == len(make_plan("Wang2013Mixed", {}).study.figures) > 0


def test_reproduce_refuses_a_plan_that_is_no_study(tmp_path):
    with pytest.raises(mibench.InputError, match="needs a 'study' section"):
        mibench.reproduce("demo", out=tmp_path)


@pytest.mark.slow
def test_run_without_a_dataset_is_the_demo():
    results = mibench.run(pipelines=["csp-xcorr-svm", "ts-lr"], subjects="1-3")
    assert results.scores["simulated"].all()
    assert results.scores.groupby(["contrast", "scheme"]).ngroups == 4
    planned = results.planned_comparisons()
    assert set(planned["by"]) == {"contrast", "pipeline", "scheme"}
    assert planned["p_adjusted"].min() == pytest.approx(min(planned["p"].min() * len(planned), 1))

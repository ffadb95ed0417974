"""Sweeps, what each fold's search chose, and a fold's model."""

import pickle

import numpy as np
import pytest
from evaluation.people import arrays, as_dataset, people
from evaluation.toy import run, write_run
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline

import mibench

CS = [0.001, 0.1, 10.0]


def tangent(last=None):
    return make_pipeline(Covariances("oas"), TangentSpace(), last or LogisticRegression())


def searching():
    return tangent(GridSearchCV(LogisticRegression(), {"C": CS}, cv=3, scoring="neg_log_loss"))


def test_fits_hold_what_scikit_learn_chooses_in_each_fold_also_when_stored(tmp_path):
    X, y, subjects, sessions = arrays(1, 1, 40, effect=0.08)
    folds = StratifiedKFold(5, shuffle=True, random_state=42).split(X, y)
    expected = [searching().fit(X[train], y[train])[-1].best_params_ for train, _ in folds]
    assert len({chosen["C"] for chosen in expected}) > 1
    data = as_dataset(X, y, subjects, sessions)
    runs = [run(data, {"search": searching(), "mdm": "mdm"}, out=tmp_path) for _ in range(2)]
    assert runs[1].manifest["cells"]["computed"] == 0
    for results in (*runs, mibench.load_results(tmp_path)):
        search, plain = (own for _, own in results.fits.groupby("pipeline", sort=False))
        assert search["params"].tolist() == expected
        assert search["param_C"].tolist() == [chosen["C"] for chosen in expected]
        assert plain["params"].tolist() == [{}] * 5
        assert plain["time"].mean() == pytest.approx(results.scores["time"].iloc[1])


@pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")
def test_fits_follow_their_cells_through_append_and_merge(card, tmp_path):
    run(card, {"search": searching()}, subjects=1, out=tmp_path / "a")
    appended = run(card, {"search": tangent()}, subjects=2, out=tmp_path / "a", append=True)
    run(card, "mdm", out=tmp_path / "b")
    mibench.make_report(tmp_path / "a", tmp_path / "b", out=tmp_path / "both")
    merged = mibench.load_results(tmp_path / "both")
    searched = merged.fits.groupby("pipeline")["param_C"].count().to_dict()
    assert searched == {"mdm": 0, "search": 0, "search (earlier)": 10}
    assert (len(appended.fits), len(merged.fits)) == (20, 40)


@pytest.mark.parametrize("pipeline", ["csp-lda", "rct-ts-lr", "ea-ts-lr", searching()], ids=str)
def test_a_folds_model_takes_trials_and_gives_the_stored_predictions(pipeline, recwarn):
    data = people(n_subjects=2, effect=0.1)
    results = run(data, {"m": pipeline}, schemes="transfer", train="2,4")
    X, _, metadata = mibench.get_paradigm(data).get_data(data, [2])
    model = results.model("m", 2, 2, train="4 per class")
    stored = results.predictions.query(
        "subject == '2' and session == '2' and train == '4 per class'"
    )
    predicted = model.predict(X[metadata["session"] == metadata["session"].iloc[-1]])
    assert np.array(["left", "right"])[predicted].tolist() == stored["predicted"].tolist()
    assert not [w for w in recwarn if "stored predictions" in str(w.message)]


def test_the_model_of_each_fold_is_the_one_in_fits():
    results = run(people(n_subjects=1, n_sessions=1, n_trials=40, effect=0.08), {"s": searching()})
    chosen = [results.model("s", 1, fold=fold)[-1].best_params_ for fold in range(5)]
    assert chosen == results.fits["params"].tolist()


def test_asking_for_a_model_that_is_not_one_says_what_to_ask(card):
    results = run(card, ["mdm", "mdwm"])
    with pytest.raises(mibench.InputError, match=r"differ in 'session'.*session='1'"):
        results.model("mdm", 1)
    with pytest.raises(mibench.InputError, match="no repeat 0, fold 7"):
        results.model("mdm", 1, 1, 7)
    with pytest.raises(mibench.InputError, match=r"has no model\. It needs other subjects"):
        results.model("mdwm", 1, 1)


def test_a_folders_model_needs_leave_to_run_its_code_and_tells_of_other_data(card, tmp_path):
    results = run(card, {"mine": tangent(), "mdm": "mdm"}, out=tmp_path / "out")
    for loaded in (mibench.load_results(tmp_path / "out"), pickle.loads(pickle.dumps(results))):
        with pytest.raises(mibench.InputError, match="add run_code=True"):
            loaded.model("mine", 1, 2)
        again = loaded.model("mine", 1, 2, 3, run_code=True)
        np.testing.assert_array_equal(again[-1].coef_, results.model("mine", 1, 2, 3)[-1].coef_)
    write_run(tmp_path / "S1_2_1.npz", seed=99)
    with pytest.warns(mibench.MibenchWarning, match="trials or folds"):
        loaded.model("mdm", 1, 2)


def test_a_sweep_is_its_variants_run_one_by_one():
    data = people(effect=0.1)
    results = run(data, {"lr": {"base": tangent(), "sweep": {"C": CS}}}, metric="kappa")
    apart = run(data, {str(C): tangent(LogisticRegression(C=C)) for C in CS}, metric="kappa")
    wide = apart.scores.pivot_table("kappa", "subject", "pipeline")[list(map(str, CS))]
    table = results.sweeps()
    assert table["pipeline"].tolist() == ["lr(C=0.001)", "lr(C=0.1)", "lr(C=10.0)"]
    assert table["param_C"].tolist() == CS
    assert table["mean"].tolist() == pytest.approx(wide.mean().tolist())
    assert table["best"].tolist() == np.isclose(wide.mean(), wide.mean().max()).tolist()
    others = {subject: wide.drop(subject).mean().round(9) for subject in wide.index}
    held_out = [wide.loc[s, own == own.max()].mean() for s, own in others.items()]
    assert table["held_out"].iloc[0] == pytest.approx(np.mean(held_out))


@pytest.mark.parametrize("sweep", [{}, {"C": 1}, {"C": []}, [1, 2]])
def test_a_sweep_needs_lists(sweep):
    with pytest.raises(mibench.InputError, match="give 'sweep' a list for each parameter"):
        run(people(), {"lr": {"base": "ts-lr", "sweep": sweep}})

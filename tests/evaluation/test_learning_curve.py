import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.model_selection import RepeatedStratifiedKFold

import mibench
from mibench._errors import InputError
from mibench.cli._audit import _print_audit
from mibench.cli._tables import print_leaderboard
from mibench.report.sections._audit import unaudited
from mibench.schemes._folds import Session
from mibench.schemes._learning_curve import LearningCurve
from mibench.schemes._usable_folds import split_session
from mibench.stats import friedman_ranks, meta_analysis
from mibench.stats._compare import compare
from mibench.stats._learning_curve import learning_curve

CURVE = "learning-curve"


def folds(table, size, seed=7):
    scheme = LearningCurve(CURVE, seed, size, asked_for=True, folds=4, repeats=2)
    return split_session(scheme, Session(table.assign(dataset=""), ["a", "b"], "", "1", "1")).folds


def trials(epochs=1):
    cue = np.arange(40).repeat(epochs)
    label = (cue % 5 < 2).astype(int)
    return pd.DataFrame({"subject": "1", "session": "1", "run": "1", "label": label, "cue": cue})


def test_folds_are_nested_balanced_subsets_of_stratified_k_fold():
    table = trials()
    plain = RepeatedStratifiedKFold(n_splits=4, n_repeats=2, random_state=7)
    sizes = (2, 5, 12)
    for (train, test), *own in zip(
        plain.split(table, table["label"]), *(folds(table, n) for n in sizes), strict=True
    ):
        assert set(own[0].train) < set(own[1].train) < set(own[2].train) <= set(train)
        for size, fold in zip(sizes, own, strict=True):
            assert list(fold.test) == list(test)
            assert list(np.bincount(table["label"][fold.train])) == [size, size]
    assert not folds(table, 13)
    assert list(folds(table, 5)[0].train) == list(folds(table, 5)[0].train)
    assert list(folds(table, 5)[0].train) != list(folds(table, 5, seed=8)[0].train)


def test_a_cue_counts_once_and_stays_whole():
    table = trials(epochs=3)
    for fold in folds(table, 5) or pytest.fail("no folds"):
        assert list(table["cue"][fold.train].value_counts()) == [3] * 10
        assert not set(table["cue"][fold.train]) & set(table["cue"][fold.test])


def planted(n=80, subjects=3):
    X = np.random.default_rng(0).normal(0, 10, (subjects * n, 8, 100))
    X[::2, 0] *= 1.25
    labels, subject = ["left", "right"] * (len(X) // 2), np.arange(subjects).repeat(n) + 1
    return mibench.dataset_from_arrays(X, labels, sfreq=100, unit="uV", subjects=subject)


def run(dataset, schemes=(CURVE,), **settings):
    return mibench.run(
        datasets=[dataset], pipelines=["csp-lda", "dummy"], schemes=schemes, **settings
    )


@pytest.mark.slow
def test_accuracy_grows_and_is_shown_as_one_curve(tmp_path, capsys):
    results = run(planted(), [CURVE, "within-session"], out=tmp_path)
    assert set(results.scores["status"]) == {"ok"}
    curve = results.learning_curve().set_index(["pipeline", "size"])
    own = curve.loc["csp-lda"]
    assert list(own.index) == [5, 10, 15, 20, 30]
    assert own["accuracy"][30] > own["accuracy"][5] + 0.1
    assert own["first_usable"][5] == own.index[own["accuracy"] >= 0.7][0]
    assert curve.loc["dummy", "first_usable"].isna().all()
    (row,) = results.compare(
        "train", "30 per class", "5 per class", where={"pipeline": "csp-lda"}, metric="accuracy"
    ).itertuples()
    assert row.difference == pytest.approx(own["accuracy"][30] - own["accuracy"][5])

    print_leaderboard(results.scores)
    assert capsys.readouterr().out.count(CURVE) == 1
    assert results._repr_html_().count("<table") == 2
    page = mibench.make_report(tmp_path).read_text()
    assert page.count('class="board"') == 2
    assert 'id="schemes"' not in page
    assert "train 5/10/15/20/30 per class" in page
    exported = {path.suffix for path in (tmp_path / "export/more").glob("learning-curve-*")}
    assert exported == {".csv", ".md", ".tex", ".svg", ".pdf"}


def test_a_size_is_not_applicable_if_asked_for_or_if_none_fits(tmp_path):
    asked = run(planted(20, 1), train="4,9").scores.query("pipeline == 'dummy'")
    assert list(asked["status"]) == ["ok", "skipped"]
    assert "afford 8 trials per class, fewer than 9" in asked["reason"].iloc[1]
    none = run(planted(10, 1), out=tmp_path)
    assert list(none.scores["status"]) == ["skipped"] * 2
    assert none.learning_curve().empty
    assert "afford 4 trials per class" in mibench.make_report(tmp_path).read_text()


@pytest.mark.parametrize("train", ["0", "5,x", "session=1", "2.5"])
def test_bad_sizes_are_refused(train):
    with pytest.raises(InputError, match="--train 5,10,20"):
        run(planted(20, 1), train=train)


def scores(sizes_of, dataset="D"):
    rng = np.random.default_rng(len(dataset))
    return pd.DataFrame(
        {"dataset": dataset, "contrast": "a,b", "scheme": CURVE, "train": f"{size} per class"}
        | {"pipeline": name, "subject": subject, "session": "1", "accuracy": rng.uniform(0.5, 0.7)}
        for subject, sizes in sizes_of.items()
        for size in sizes
        for name in "xy"
    )


def test_every_point_is_on_the_same_sessions():
    table = scores({"1": (5, 10, 20, 30), "2": (5, 10, 20), "3": (5, 10, 20), "4": (5,)})
    curve = learning_curve(table)
    assert set(curve["size"]) == {5, 10, 20}
    own = table.query("pipeline == 'x' and train == '5 per class'")["accuracy"][:3]
    point = curve.query("pipeline == 'x' and size == 5").iloc[0]
    assert point["accuracy"] == pytest.approx(own.mean())
    assert tuple(point[["ci_low", "ci_high"]]) == pytest.approx(
        stats.ttest_1samp(own, 0).confidence_interval()
    )
    assert "session left out: 4." in point["note"]
    assert "have them: 30." in point["note"]


def test_sizes_are_neither_ranked_nor_averaged_across_datasets():
    both = pd.concat(scores(dict.fromkeys("123", (5, 10)), name) for name in ("D", "EE"))
    assert friedman_ranks(both).empty
    pooled = meta_analysis(compare(both, "pipeline"))
    assert list(pooled["train"]) == ["5 per class", "10 per class"]


def test_the_audit_keeps_schemes_apart_and_its_gaps_are_named(capsys):
    dataset = planted(30, 2)
    rows = mibench.audit(
        datasets=[dataset], subjects="1", schemes=[CURVE, "blockwise"], train="10", permutations=20
    )
    _print_audit(rows, verbose=True)
    out = capsys.readouterr().out
    assert f"permutation, csp-lda, {CURVE}" in out
    assert "permutation, csp-lda, blockwise\n" in out
    name, audit = rows["dataset"][0], rows.to_dict("records")
    scored = pd.DataFrame({"dataset": name, "subject": ["1", "2"], "pipeline": ["csp-lda", "mdm"]})
    assert unaudited(scored[:1], audit) == []
    assert unaudited(scored, audit) == [f"some of {name} (subject 2; pipeline mdm)"]


def test_samples_is_the_training_size():
    results = run(planted(40, 1), train="3,10")
    assert list(results.scores["samples"]) == [6, 6, 20, 20]
    assert results.compare(within_subject=True)["p"].notna().all()


def test_the_audit_tests_each_size_that_fits():
    rows = mibench.audit(datasets=[planted(30, 1)], schemes=[CURVE], permutations=20)
    tests = rows[rows["check"] == "permutation"]
    assert list(tests["scheme"]) == [f"{CURVE}, {size} per class" for size in (5, 10)]
    assert tests["applicable"].all()

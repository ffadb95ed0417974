"""Datasets on the same recordings are recognised as the same people, and no others are."""

import json
import shutil

import numpy as np
import pytest
import yaml
from recordings import CHANNELS, make_raw, make_trials, save, write_card
from scipy import stats

import mibench

SAID = "recognised as the same people"
PEOPLE = {"1": 1, "2": 2, "3": 3, "4": 4}

pytestmark = pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")


def card(folder, name, people=PEOPLE, **keys):
    """``people`` gives each label a person, who has two runs; person 0 is flat."""
    for label, person in people.items():
        for number, markers in enumerate([("T1", "T2"), ("T3", "T4")], 1):
            raw = make_raw(markers * 10, seed=10 * person + number)
            raw = raw.apply_function(lambda data, alive=person > 0: data * alive)
            save(raw, folder / name / f"S{label}_1_{number}.fif")
    return write_card(folder / name, name=name, **keys)


def run(*datasets, **keys):
    return mibench.run(datasets=list(datasets), **{"pipelines": ["csp-lda"]} | keys)


def assert_paired(results, pairs, by="dataset"):
    """The test is the paired one of these subjects of A and of B."""
    score = results.scores.set_index(["dataset", "subject"])["score"]
    x, y = score["A"][list(pairs)].to_numpy(), score["B"][list(pairs.values())].to_numpy()
    [row] = results.compare(by).to_dict("records")
    assert (row["paired"], row["n"]) == (True, len(pairs))
    assert abs(row["difference"]) == pytest.approx(abs(x.mean() - y.mean()))
    if (x != y).any():
        assert row["p"] == pytest.approx(stats.ttest_rel(x, y).pvalue)
    assert SAID in row["note"]


def assert_unpaired(results):
    assert not results.compare("dataset")["paired"].any()
    assert SAID not in str(results.manifest["warnings"])


SAME = {label: label for label in PEOPLE}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"band": [4, 20], "window": [0, 2], "channels": ["C3", "Cz"], "steps": ["zscore"]},
        {"tasks": {"feet": "T3", "tongue": "T4"}, "runs": [2]},
    ],
)
def test_cards_that_differ_on_copies_of_the_files(tmp_path, keys):
    first = card(tmp_path, "A", runs=[1])
    shutil.copytree(first.parent, tmp_path / "B")
    results = run(first, write_card(tmp_path / "B", name="B", **keys))
    assert_paired(results, SAME)
    if "tasks" in keys:
        assert_paired(results, SAME, by="contrast")


@pytest.mark.slow
def test_other_labels_and_only_some_people_shared(tmp_path):
    other = card(tmp_path, "B", {"1": 3, "2": 1, "anna": 2, "4": 9}, band=[4, 20])
    with pytest.warns(mibench.MibenchWarning, match="In B they are subject 2, anna, 1"):
        results = run(card(tmp_path, "A"), other, out=tmp_path / "out")
    assert_paired(results, {"1": "2", "2": "anna", "3": "1"})
    assert_paired(mibench.load_results(tmp_path / "out"), {"1": "2", "2": "anna", "3": "1"})
    assert set(results.scores["subject"]) == {*PEOPLE, "anna"}
    assert SAID in (tmp_path / "out" / "index.html").read_text("utf-8")


def test_recordings_overrule_the_labels_of_a_cohort(tmp_path):
    other = card(tmp_path, "B", {"1": 2, "2": 1, "3": 7, "4": 8}, band=[4, 20], cohort="lab")
    assert_paired(run(card(tmp_path, "A", cohort="lab"), other), SAME | {"1": "2", "2": "1"})


def test_different_people_stay_unpaired_though_both_sets_have_a_flat_subject(tmp_path):
    first = card(tmp_path, "A", {"1": 1, "2": 2, "3": 0})
    assert_unpaired(run(first, card(tmp_path, "B", {"1": 5, "2": 6, "3": 0})))


def arrays(name, seeds, change=lambda X: X, channels=CHANNELS):
    X, y = map(np.concatenate, zip(*(make_trials(seed=seed) for seed in seeds), strict=True))
    X[:, 3] = 10 * np.sin(np.arange(200))  # a test signal, which everyone has
    subjects = np.repeat(range(1, len(seeds) + 1), 20)
    return mibench.dataset_from_arrays(
        change(X), y, sfreq=100, channels=channels, subjects=subjects, name=name
    )


def test_arrays_given_twice_in_another_order_unit_and_choice_of_channels():
    other = arrays("B", [3, 1, 2], lambda X: X[:, [2, 0]] * 1e-6, ["O1", "O2"])
    assert_paired(run(arrays("A", [1, 2, 3]), other), {"1": "2", "2": "3", "3": "1"})
    assert_unpaired(run(arrays("A", [1, 2, 3]), arrays("B", [4, 5, 6])))
    assert_unpaired(run(arrays("A", [1]), arrays("B", [4])))


@pytest.mark.slow
def test_they_count_once_across_datasets(tmp_path):
    cards = [card(tmp_path, "A"), card(tmp_path, "B", band=[4, 20])]
    cards.append(card(tmp_path, "C", {"1": 5, "2": 6, "3": 7}))
    results = run(*cards, pipelines=["csp-lda", "mdm"], out=tmp_path / "out")
    assert list(mibench.stats.meta_analysis(results.compare())["k"]) == [2]
    for table in (results.compare(across_datasets=True), results.friedman_ranks()):
        assert set(table["k"]) == {2}
        assert table["note"].str.contains(f"A and B hold the same recordings, so were {SAID}").all()
    assert "Over 2 datasets" in (tmp_path / "out" / "index.html").read_text("utf-8")


def test_a_planned_comparison_is_paired(tmp_path):
    cards = [card(tmp_path, "A"), card(tmp_path, "B", {"x": 2, "y": 1, "z": 3}, band=[4, 20])]
    plan = {"datasets": list(map(str, cards)), "pipelines": ["csp-lda"]}
    plan["comparisons"] = [{"by": "dataset", "a": "A", "b": "B"}]
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan))
    planned = mibench.run(tmp_path / "plan.yaml").planned_comparisons()
    assert planned[["paired", "n"]].to_numpy().tolist() == [[True, 3]]


@pytest.mark.slow
def test_merged_and_appended_folders(tmp_path):
    run(card(tmp_path, "A"), out=tmp_path / "a")
    other = card(tmp_path, "B", band=[4, 20])
    run(other, out=tmp_path / "b")
    mibench.make_report(tmp_path / "a", tmp_path / "b", out=tmp_path / "both")
    assert_paired(mibench.load_results(tmp_path / "both"), SAME)
    assert_paired(run(other, out=tmp_path / "a", append=True), SAME)
    strangers = card(tmp_path, "B", {"1": 5, "2": 6, "3": 7, "4": 8}, band=[4, 20])
    assert_unpaired(run(strangers, out=tmp_path / "a", append=True))


@pytest.mark.slow
def test_folders_without_fingerprints_go_by_the_hashes_of_their_trials(tmp_path):
    first = card(tmp_path, "A", {"1": 1, "2": 2, "3": 0, "4": 4})
    other = card(tmp_path, "B", {"1": 2, "2": 1, "3": 0, "4": 9}, tasks={"l": "T1", "r": "T2"})
    manifest = run(first, other, out=tmp_path / "out").manifest | {"warnings": []}
    del manifest["fingerprints"]
    (tmp_path / "out" / "manifest.json").write_text(json.dumps(manifest))
    assert_paired(mibench.load_results(tmp_path / "out"), {"1": "2", "2": "1"})


@pytest.mark.slow
def test_simulations_are_the_same_people_only_if_their_content_is(tmp_path):
    def simulated(name, seed=1, size=-4):
        spec = {"subjects": 2, "seed": seed, "sfreq": 128, "channels": list(CHANNELS)}
        spec["runs"] = {"trials": 10, "cues": ["T1", "T2"]}
        spec["timing"] = {"before": 1, "after": 2}
        spec["rhythms"] = {"mu": {"site": "C3", "band": [8, 13], "amplitude": 7}}
        spec["power"] = [{"rhythms": "mu", "window": [0, 2], "size": {"T1": size}}]
        (tmp_path / name).mkdir(exist_ok=True)
        return write_card(tmp_path / name, name=name, simulation=spec)

    assert_paired(run(simulated("A"), simulated("B")), {"1": "1", "2": "2"})
    assert_unpaired(run(simulated("A"), simulated("B", seed=2)))
    assert_unpaired(run(simulated("A"), simulated("B", size=-1)))


def test_two_halves_of_a_third_dataset_are_not_paired_with_each_other(tmp_path):
    halves = [card(tmp_path, "A", {"1": 1, "2": 2}), card(tmp_path, "B", {"1": 3, "2": 4})]
    table = run(*halves, card(tmp_path, "C")).compare("dataset")
    paired = {"".join(sorted(row.a + row.b)): row.paired for row in table.itertuples()}
    assert paired == {"AB": False, "AC": True, "BC": True}

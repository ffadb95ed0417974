import numpy as np
import pandas as pd
import pytest

from mibench.plans._comparisons import Claim
from mibench.plans._plan import make_plan
from mibench.stats._power import subjects_needed
from mibench.studies._claims import examine
from mibench.studies._reproduction import _printed


def on_printed(study, number):
    claim = make_plan(study, {}).study.claims[number]
    return examine(claim, _printed("per_subject", study), _printed("means", study))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "number", "evidence", "verdict"),
    [
        ("Tong2023", 0, "t(7) = 4.8132, p = 0.001937", "holds at p < 0.01"),
        ("Tong2023", 0, "t(7) = 4.9232, p = 0.001707", "holds at p < 0.01"),
        ("Tong2023", 0, "averages only: 0.7703 against 0.6896", "cannot be tested"),
        ("Tong2023", 1, "8 of 8 with speech_write,left_hand; 3 of 8 with right_hand", ""),
        ("Tong2023", 2, "15 subjects are needed; there are 8", ""),
        ("Wang2013Mixed", 0, "t(5) = 3.8504, p = 0.012", "holds at p < 0.05"),
        ("Wang2013Mixed", 1, "t(5) = 4.2235, p = 0.0083", "holds at p < 0.05"),
        ("Wang2013Speech", 0, "averages only: 0.6608 against 0.6622", "cannot be tested"),
        ("Jahangiri2018", 0, "t(3) = 2.0792, p = 0.1291", "not shown at p < 0.05"),
        ("Jahangiri2018", 1, "r = 0.62 over 4 subjects", "not shown at p < 0.05"),
        ("Gurkok2010", 0, "averages only: 0.6000 against 0.5700", "cannot be tested"),
    ],
)
def test_claims_on_the_printed_figures(study, number, evidence, verdict):
    assert [f.verdict for f in on_printed(study, number) if evidence in f.evidence] == [verdict]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expect", "gain", "verdict"),
    [
        ("higher", 0.2, "holds"),
        ("higher", -0.2, "contradicted"),
        ("higher", 0.0, "not shown"),
        ("same", -0.2, "contradicted"),
        ("same", 0.0, "not contradicted"),
        ("not-higher", 0.2, "contradicted"),
        ("not-higher", -0.2, "holds"),
    ],
)
def test_verdicts_follow_the_direction(expect, gain, verdict):
    rows = [
        {"contrast": "l,r", "band": "8-30", "pipeline": name, "subject": str(n), "accuracy": value}
        for n, noise in enumerate([0.01, -0.02, 0.02, -0.01, 0.005, 0.0])
        for name, value in (("new", 0.6 + gain + noise), ("old", 0.6))
    ]
    [finding] = examine(Claim(text="", a="new", b="old", expect=expect), pd.DataFrame(rows))
    assert finding.verdict == f"{verdict} at p < 0.05"


def test_a_claim_rests_neither_on_unequal_chance_nor_on_shared_folds():
    noise = np.array([0.01, -0.02, 0.02, -0.01, 0.005, 0.0])
    even = pd.DataFrame({"subject": range(6), "band": "8-30", "pipeline": "x", "contrast": "l,r"})
    even = even.assign(accuracy=0.5, balanced_accuracy=0.5, chance_level=0.5)
    uneven = even.assign(
        contrast="l,rest", accuracy=0.7 + noise, balanced_accuracy=0.5 + noise, chance_level=0.7
    )
    claim, both = Claim(text="", by="contrast", a="l,rest", b="l,r"), pd.concat([even, uneven])
    [finding] = examine(claim, both)
    assert finding.verdict == "not shown at p < 0.05"
    assert "in balanced_accuracy" in finding.evidence
    assert examine(claim, both.drop(columns="balanced_accuracy"))[0].verdict == "cannot be tested"
    close = pd.concat([even, even.assign(contrast="l,rest", accuracy=0.517 + noise)])
    schemes = pd.concat(close.assign(scheme=name) for name in ("cross-session", "cross-subject"))
    assert [f.verdict.split(" at")[0] for f in examine(claim, schemes)] == ["holds", "not shown"]


def test_printed_accuracies_of_different_numbers_of_classes_name_no_winner():
    two = pd.DataFrame({"subject": range(3), "band": "8-30", "pipeline": "x", "contrast": "l,r"})
    three = two.assign(contrast="l,r,s", accuracy=[0.5, 0.52, 0.49])
    both = pd.concat([two.assign(accuracy=[0.8, 0.79, 0.82]), three])
    [test] = examine(Claim(text="", by="contrast", a="l,r", b="l,r,s"), both)
    assert test.verdict == "cannot be tested"


@pytest.mark.parametrize(("effect_size", "needed"), [(0.8, 15), (0.5, 34), (0.2, 199)])
def test_subjects_needed_are_the_textbook_figures(effect_size, needed):
    assert subjects_needed(effect_size) == needed

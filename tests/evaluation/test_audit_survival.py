"""Whether a score rests on a flagged artefact, on simulated people whose truth is known."""

import json

import numpy as np
import pytest
from command_line import mibench as command
from evaluation.test_audit_confounds import IMAGERY, audit, simulated
from scipy.stats import norm

import mibench
from mibench.analyses.audit._standing_wording import outcomes, together
from mibench.analyses.audit._verdict import verdict

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mibench.MibenchWarning")]

STANDS, RESTS = "present, but the score stands", "the score rests on it"
PLANTED = {
    "muscle": {"muscle": [{"window": [0, 3], "size": {"right": 20}}]},
    "eyes": {"gaze": [{"window": [0.8, 2], "size": {"right": 80}}]},
}
WIDE = {"band": [1, 40]}


def flags(rows, check):
    return rows[(rows["check"] == check) & rows["flagged"]]


@pytest.mark.parametrize("has_brain", [False, True])
@pytest.mark.parametrize("check", PLANTED)
def test_a_score_survives_only_with_a_brain_effect(tmp_path, check, has_brain):
    card = simulated(tmp_path, WIDE, power=[IMAGERY] * has_brain, **PLANTED[check])
    rows = audit(card, pipelines="csp-lda")
    own = flags(rows, check)
    assert list(own["survives"]) == [has_brain] * 2
    assert set(own["verdict"]) == {STANDS if has_brain else RESTS}
    assert (own["score"] > 0.9).all()
    assert (own["score_without"] > 0.8).all() if has_brain else (own["score_without"] < 0.7).all()
    assert " ".join(verdict(rows)).count(f"both subjects: {RESTS}") == (not has_brain)


def test_the_score_with_the_artefact_is_the_runs_own(tmp_path):
    card = simulated(tmp_path, muscle=[{"window": [0, 3], "size": {"right": 6}}], power=[])
    scores = mibench.run(datasets=[card], pipelines="csp-lda").scores
    found = flags(audit(card, pipelines="csp-lda"), "muscle")
    assert list(found["score"]) == pytest.approx(list(scores["score"]))


def test_noise_is_clean_and_claims_nothing(tmp_path):
    rows = audit(simulated(tmp_path, power=[]))
    assert set(rows.query("check != 'permutation'")["verdict"]) == {"clean"}
    assert rows["survives"].isna().all()
    assert "Clean in every check for confounds: both subjects." in " ".join(verdict(rows))


def test_what_cannot_be_removed_cannot_be_told(tmp_path):
    early = simulated(tmp_path, subjects=1, power=[IMAGERY, IMAGERY | {"window": [-1.5, 0]}])
    assert list(flags(audit(early), "pre-cue")["verdict"]) == ["cannot tell"]
    pooled = audit(simulated(tmp_path, WIDE, **PLANTED["eyes"]), schemes="cross-subject")
    assert set(flags(pooled, "eyes")["verdict"]) == {"cannot tell"}
    assert "so audit within-session" in " ".join(verdict(pooled))


def test_a_flag_is_cleared_only_for_the_pipeline_that_was_tried(tmp_path):
    card, out = simulated(tmp_path, **PLANTED["eyes"]), tmp_path / "out"
    asked = ["--dataset", card, "--out", out, "--pipeline", "csp-lda"]

    def paragraph():
        command("report", out)
        return next((out / "export").glob("methods.*")).read_text("utf-8")

    command("run", *asked)
    printed = " ".join(command("audit", *asked, "--permutations", "0").stdout.split())
    assert STANDS in printed and "face value" not in printed and "cosine" not in printed
    assert STANDS in paragraph() and "Caution" not in paragraph()
    saved = json.loads((out / "audit.json").read_text("utf-8"))
    assert [row["survives"] for row in saved if row["check"] == "eyes"] == [True, True]

    command("run", *asked, "--pipeline", "ts-lr")
    caution = paragraph().partition("Caution")[2].partition("Software")[0]
    assert "eye movement" in caution and "ts-lr" in caution and "csp-lda" not in caution


def test_subjects_together_stand_by_stouffers_test_and_seldom_on_noise():
    def said(p_values, **changes):
        test = {"pipeline": "a", "removed": ["eyes"], "survives": None, "reason": "Few trials."}
        test |= {"score": 0.7, "score_without": 0.7, "chance": 0.5, "is_gone": True} | changes
        rows = [
            {"subject": n, "without": [test | {"p_without": p}]} for n, p in enumerate(p_values)
        ]
        return " ".join(text for _, text in together(outcomes(rows)))

    assert STANDS in said([0.05] * 4)
    assert f"p = {norm.sf(2 * norm.isf(0.05)):.2g} without" in said([0.05] * 4)
    assert said([0.05] * 4, is_gone=False) == ""
    noise = np.random.default_rng(0).uniform(size=(500, 4))
    assert sum(STANDS in said(row) for row in noise) <= 10

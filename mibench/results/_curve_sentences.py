"""What a transfer study and a sweep show, in sentences that claim no more than their tests."""

from typing import Any

import pandas as pd

from mibench._english import counted, plural, sentences
from mibench.results._wording import ADAPTIVE, names, number, p_value
from mibench.stats._sweeps import Sweep
from mibench.stats._tests import ALPHA
from mibench.stats._transfer import Transfer

SCHEME_LABELS = {"transfer": "with other subjects", "calibration": "without"}
GAINS = (
    "Each gain is over the best pipeline without other subjects at that size, or over chance at "
    "0. Two-tailed paired t-tests, corrected for folds that share subjects, with Holm's "
    "correction over this table. The trials saved are read off the curve without other subjects, "
    "between sizes on a log scale, and are an untested estimate; a dash means that the curve ends "
    "too early to tell. The saving shown is up to the largest size whose best pipeline without "
    "other subjects is significantly beaten."
)
_NOT_COUNTED = "Adaptive pipelines read the unlabelled test trials, and do not count for this."


def transfer_overview(found: Transfer) -> pd.DataFrame:
    """Accuracy, with a row per pipeline and scheme, and a column per size."""
    parts = [
        own.wide().set_axis(pd.MultiIndex.from_product([own.labels(), [SCHEME_LABELS[scheme]]]))
        for scheme, own in found.curves.items()
        if not own.table.empty
    ]
    if not parts:
        return pd.DataFrame()
    wide = pd.concat(parts).sort_index(axis="columns").rename(columns=str)
    return wide.reset_index(names=["pipeline", "trained"])


def labels_of(found: Transfer) -> dict[str, str]:
    """Each pipeline's name, with its marks."""
    shown = (own for own in found.curves.values() if not own.table.empty)
    return {
        n: label for own in shown for n, label in zip(own.wide().index, own.labels(), strict=True)
    }


def gains_for_a_reader(found: Transfer) -> pd.DataFrame:
    """The gains, with the trials saved in words."""
    gains = found.gains
    shown = gains[["pipeline", "size", "accuracy", "baseline", "gain", "ci_low", "ci_high"]]
    saved = [_about(point, "saved") for point in gains.to_dict("records")]
    labels = gains["pipeline"].map(labels_of(found))
    return shown.assign(
        pipeline=labels,
        p_adjusted=gains["p_adjusted"],
        saved=saved,
        saved_shown=gains["saved_shown"],
    )


def how_to_read(found: Transfer) -> str:
    """Say what the overview holds."""
    table = pd.concat(own.table for own in found.curves.values())
    subjects = counted(table["n"].max(), "subject")
    return (
        f"Accuracy by calibration trials per class: the mean of {subjects}, "
        f"on the same test trials at every size. Chance {number(table['chance_level'].mean())}."
    )


def savings(found: Transfer) -> str:
    """Say how many calibration trials the other subjects save, and what tests show of that."""
    if lacking := [scheme for scheme in SCHEME_LABELS if scheme not in found.curves]:
        return f"To see how many trials the other subjects save, add --scheme {lacking[0]}."
    if (gains := found.gains).empty:
        return "The two schemes have no scores at the same size, so no saving can be given."
    points = _speaking(gains)
    best, labels = points.sort_values(["saved", "gain"]).iloc[-1], labels_of(found)
    lead = "The curves show no saving."
    if _seems_to_save(best, found):
        picked = f", and the best of {len(points)} points" if len(points) > 1 else ""
        lead = (
            f"By the curves, transfer saves {_trials_saved(best)} per class. That is an "
            f"untested estimate{picked}."
        )
    reach = (
        f"With the other subjects and {best['size']} calibration trials per class, "
        f"{labels[best['pipeline']]} reaches {number(best['accuracy'])}; without them, that takes "
        f"{_about(best, 'needed')}."
    )
    return sentences(lead, reach * _seems_to_save(best, found), _tested_saving(points, labels))


def plain_savings(found: Transfer) -> tuple[str, str, str]:
    """The question of a transfer study, its answer in one sentence, and the scores behind that."""
    question = "Do other subjects' recordings save calibration trials?"
    if not (labels := labels_of(found)):
        return question, "No pipeline has a score.", savings(found)
    if (gains := found.gains).empty:
        points = _speaking(pd.concat(own.table for own in found.curves.values()))
        best = points.sort_values(["size", "accuracy"]).iloc[-1]
        answer = (
            f"With {best['size']} calibration trials per class, {labels[best['pipeline']]} has the "
            f"highest mean (accuracy {number(best['accuracy'])})."
        )
        return "How well is a new subject decoded after calibration?", answer, savings(found)
    points = _speaking(gains)
    best = points.sort_values(["saved_shown", "saved", "gain"]).iloc[-1]
    if not (best["saved_shown"] or _seems_to_save(best, found)):
        best = points.sort_values("accuracy").iloc[-1]
    name = labels[best["pipeline"]]
    if best["saved_shown"]:
        saved = counted(best["saved_shown"], "trial")
        answer = f"Yes: the pipeline {name} saves at least {saved} per class."
    elif _seems_to_save(best, found):
        answer = (
            f"Unproven: the pipeline {name} seems to save {_trials_saved(best)} per class, "
            "but no test confirms a saving."
        )
    elif len(both := points[points["size"] > 0]) and both["gain"].lt(0).all():
        answer = "No sign of it: at every size, calibration alone has the highest mean."
    else:
        answer = "Unproven: neither the curves nor the tests show a saving."
    alone = found.curves["calibration"].table
    last = alone[alone["adaptive"] <= best["adaptive"]].sort_values(["size", "accuracy"]).tail(1)
    evidence = [
        f"With the other subjects and {best['size']} calibration trials per class, {name} reaches "
        f"accuracy {number(best['accuracy'])}.",
        *(
            f"Without them and with {own.size}, {labels[str(own.pipeline)]} does best, with "
            f"{number(own.accuracy)}."
            for own in last.itertuples()
        ),
        f"Means of {counted(best['n'], 'subject')}"
        + (f"; the best of {len(points)} points." if len(points) > 1 else "."),
        _NOT_COUNTED * (len(points) < len(gains)),
        ADAPTIVE * bool(best["adaptive"]),
    ]
    return question, answer, sentences(*evidence)


def _seems_to_save(point: Any, found: Transfer) -> bool:
    """Below its smallest size the curve is not measured, and any lucky score would "save"."""
    smallest = found.curves["calibration"].table["size"].min()
    return bool(point["saved"] >= 0.5 and round(point["needed"]) >= smallest)


def _trials_saved(point: Any) -> str:
    return f"{_about(point, 'saved')} {plural('trial', round(point['saved']))}"


def _speaking(points: pd.DataFrame) -> pd.DataFrame:
    """Adaptive pipelines read the test trials, so they speak for transfer only if no other does."""
    return points[points["adaptive"] == points["adaptive"].min()]


def _tested_saving(points: pd.DataFrame, labels: dict[str, str]) -> str:
    if points["n"].iloc[0] < 2:
        return "With one subject, no test is possible."
    if (most := points.sort_values(["saved_shown", "gain"]).iloc[-1])["saved_shown"]:
        size, saved = most["size"], most["saved_shown"]
        return (
            f"Tests show a saving of at least {saved}: {labels[most['pipeline']]} with {size} "
            f"beats the best pipeline that has {size + saved} and no other subjects "
            f"(p < {ALPHA}, corrected)."
        )
    helping = points[points["p_adjusted"].lt(ALPHA) & points["gain"].gt(0)]
    if helping.empty:
        return "No test shows that transfer helps."
    best = helping.sort_values("size").iloc[-1]
    return (
        f"No test confirms a saving. Tests show only that {labels[best['pipeline']]} beats "
        f"{best['baseline']} at {best['size']} "
        f"({best['gain']:+.3f}, Holm p {p_value(best['p_adjusted'])})."
    )


def _about(point: Any, column: str) -> str:
    if point["at_least"] and not point[column]:
        return "–"
    return f"{'more than' if point['at_least'] else 'about'} {round(point[column])}"


def best_point(found: Sweep) -> str:
    """Name the best point of a sweep, with what to report instead of its score."""
    table, metric = found.table, found.ranking.metric
    best = table[table["best"]]
    said = f"{names(best['pipeline'])}: {metric} {number(best['mean'].iloc[0])}"
    if len(table) < 2:
        return f"Only one point has a rank, {said}."
    held_out = ""
    if pd.notna(found.held_out):
        held_out = f"Choosing for each subject on the others gives {number(found.held_out)}."
    advice = "For a score to publish, search inside the training fold."
    if found.of_recipes:
        advice = (
            "For a score to publish, choose beforehand, or give them all. A p-value of one point's "
            "own leaderboard is not corrected for the others."
        )
    return sentences(
        f"The best of {len(table)} points is {said}, which is optimistic, as the test trials "
        "chose it.",
        held_out,
        advice,
    )

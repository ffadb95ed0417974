"""What a transfer study and a sweep show, in sentences that claim no more than their tests."""

from typing import Any

import pandas as pd

from mibench._english import counted, sentences
from mibench.results._wording import names, number, p_value
from mibench.stats._sweeps import Sweep
from mibench.stats._tests import ALPHA
from mibench.stats._transfer import Transfer

SCHEME_LABELS = {"transfer": "with other subjects", "calibration": "without"}
GAINS = (
    "Each gain is over the best pipeline without other subjects at that size, or over chance at "
    "0. Two-tailed paired t-tests, corrected for folds that share subjects, with Holm's "
    "correction over this table. The trials saved are read off the curve without other subjects, "
    "between sizes on a log scale, and are an estimate."
)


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
    return shown.assign(pipeline=labels, p_adjusted=gains["p_adjusted"], saved=saved)


def how_to_read(found: Transfer) -> str:
    """Say what the overview holds."""
    table = pd.concat(own.table for own in found.curves.values())
    subjects = counted(table["n"].max(), "subject")
    return (
        f"Accuracy by calibration trials per class: the mean of {subjects}, "
        f"on the same test trials at every size. Chance {number(table['chance_level'].mean())}."
    )


def savings(found: Transfer) -> str:
    """Say how many calibration trials the other subjects save, if a test shows that they help."""
    if lacking := [scheme for scheme in SCHEME_LABELS if scheme not in found.curves]:
        return f"To see how many trials the other subjects save, add --scheme {lacking[0]}."
    if (gains := found.gains).empty:
        return "The two schemes have no scores at the same size, so no saving can be given."
    shown = gains[gains["p_adjusted"].lt(ALPHA) & gains["gain"].gt(0) & gains["saved"].ge(0)]
    among = gains if shown.empty else shown
    best = among.sort_values(["saved", "gain"], ascending=False).iloc[0]
    who = labels_of(found)[best["pipeline"]]
    test = "one subject, no test" if best["n"] < 2 else f"Holm p {p_value(best['p_adjusted'])}"
    evidence = f"{best['gain']:+.3f} over {best['baseline']} at that size, {test}"
    reach = (
        f"With {best['size']} calibration trials per class and the other subjects, {who} reaches "
        f"{number(best['accuracy'])} ({evidence}). "
        f"Without them, that takes {_about(best, 'needed')}."
    )
    picked = (
        f"That point was picked from {len(gains)}, so it is optimistic." if len(gains) > 1 else ""
    )
    if not shown.empty and best["saved"] >= 0.5:
        saved = _about(best, "saved")
        return sentences(f"Transfer saves {saved} trials per class.", reach, picked)
    if not shown.empty:
        return sentences(
            "Transfer helps, by a number of trials that these sizes cannot tell.", reach
        )
    if best["saved"] < 0.5:
        return sentences("Transfer is not shown to save trials.", reach)
    estimate = f"The largest estimate is {_about(best, 'saved')} per class."
    return sentences("Transfer is not shown to save trials.", estimate, reach, picked)


def _about(point: Any, column: str) -> str:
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
    return sentences(
        f"The best of {len(table)} points is {said}, which is optimistic, as the test trials "
        "chose it.",
        held_out,
        "For a score to publish, search inside the training fold.",
    )

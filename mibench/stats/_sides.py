"""One comparison: two sets of rows, brought to one score per subject and tested."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from mibench._labels import KEY_COLUMNS
from mibench.stats import _cells
from mibench.stats._cells import KIND, VALUE
from mibench.stats._tests import paired_test, welch_test

_MOST_FOR_NO_EXACT_TEST = 5


class NotComparable(Exception):
    """Two sides match, and still cannot be tested."""


def compare_sides(
    a: pd.DataFrame,
    b: pd.DataFrame,
    by: str,
    conditions: Sequence[str],
    *,
    cohorts: Mapping[str, str | None],
    may_change_metric: bool,
    higher_first: bool,
) -> dict[str, Any]:
    """Test the rows ``a`` against the rows ``b``, each of one condition, and word the caveats."""
    notes: list[str] = []
    a, b = _on_one_metric(a, b, may_change_metric, notes)
    first, second = (side["dataset"].iloc[0] if "dataset" in side else "" for side in (a, b))
    paired = first == second or (
        cohorts.get(first) is not None and cohorts.get(first) == cohorts.get(second)
    )
    if by not in KEY_COLUMNS and set(a["subject"]).isdisjoint(b["subject"]):
        paired = False  # the column sorts people into groups
    if paired:
        a, b = _shared(a, b, by, first == second and by != "session", notes)
    else:
        notes.append("Unpaired (Welch's test): the subjects are not known to be the same people.")
    x, y = (_per_subject(side) for side in (a, b))
    if higher_first and x.mean() < y.mean():
        a, b, x, y = b, a, y, x
    outcome = (paired_test if paired else welch_test)(x.to_numpy(), y.to_numpy())
    if paired and 1 < len(x) <= _MOST_FOR_NO_EXACT_TEST:
        notes.append(f"With {len(x)} subjects, an exact two-sided test cannot reach 0.05.")
    elif not paired and 1 < min(len(x), len(y)) <= _MOST_FOR_NO_EXACT_TEST:
        notes.append("A side has five subjects or fewer: the test relies on normal scores.")
    row = asdict(outcome) | {
        "a": str(a[by].iloc[0]),
        "b": str(b[by].iloc[0]),
        "n": len(x) if paired else len(x) + len(y),
        "n_a": len(x),
        "n_b": len(y),
        "mean_a": x.mean(),
        "mean_b": y.mean(),
        "difference": x.mean() - y.mean(),
        "paired": paired,
        "by": by,
        "metric": a[KIND].iloc[0],
        "simulated": bool(a["simulated"].iloc[0]),
        "note": " ".join(filter(None, [outcome.note, *notes, *_cautions(a, b, by)])),
    }
    return _with_condition(row, a, b, conditions)


def _per_subject(side: pd.DataFrame) -> pd.Series:
    return side.groupby(["subject", "session"])[VALUE].mean().groupby("subject").mean()


def _class_counts(side: pd.DataFrame) -> set[int]:
    if "n_classes" in side and side["n_classes"].notna().any():
        return {int(count) for count in side["n_classes"].dropna()}
    contrasts = side["contrast"].unique() if "contrast" in side else []
    return {contrast.count(",") + 1 for contrast in contrasts if "," in contrast}


def _on_one_metric(
    a: pd.DataFrame, b: pd.DataFrame, may_change: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    kinds = {*a[KIND], *b[KIND]}
    if kinds == {"score"} and "n_classes" in a:  # MOABB's score changes with the class count
        counts = _class_counts(a) | _class_counts(b)
        kinds = {"roc_auc" if count == 2 else "accuracy" for count in counts}
    if len(kinds) <= 1:
        return a, b
    named = " and ".join(sorted(kinds))
    if not (may_change and "accuracy" in a and all(s["accuracy"].notna().all() for s in (a, b))):
        raise NotComparable(f"are scored by different metrics ({named}). Name one that both have.")
    notes.append(f"The scores are {named}, so accuracy is compared.")
    return _cells.with_metric(a, "accuracy"), _cells.with_metric(b, "accuracy")


def _shared(
    a: pd.DataFrame, b: pd.DataFrame, by: str, same_sessions: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    everyone = {*a["subject"], *b["subject"]}
    keys_a, keys_b = (list(zip(s["subject"], s["session"], strict=True)) for s in (a, b))
    both = set(keys_a) & set(keys_b)
    if same_sessions and (both or by == "pipeline"):
        a, b = a[[key in both for key in keys_a]], b[[key in both for key in keys_b]]
        kept = {subject for subject, _ in both}
        if any(key[0] in kept for key in set(keys_a) ^ set(keys_b)):
            notes.append("Only the sessions that both sides have are used.")
    else:
        a, b = a[a["subject"].isin(b["subject"])], b[b["subject"].isin(a["subject"])]
        if same_sessions:
            notes.append("The two sides come from different sessions.")
    if a.empty:
        raise NotComparable("share no subject and session. Run both on the same subjects.")
    if (count := a["subject"].nunique()) < len(everyone):
        notes.append(f"Compared on the {count} of {len(everyone)} subjects that both sides have.")
    return a, b


def _cautions(a: pd.DataFrame, b: pd.DataFrame, by: str) -> list[str]:
    notes = []
    counts = sorted(_class_counts(a) | _class_counts(b))
    if len(counts) > 1 and a[KIND].iloc[0] != "kappa":
        notes.append(
            f"The numbers of classes differ ({' and '.join(map(str, counts))}), so these scores "
            "are not on one scale: compare kappa instead."
        )
    if a["adaptive"].any() != b["adaptive"].any():
        notes.append("Only one side reads the unlabelled test trials (adaptive).")
    if by == "pipeline" and "split_hash" in a and set(a["split_hash"]) != set(b["split_hash"]):
        notes.append("The two sides were not tested on the same trials and folds.")
    if any(side.duplicated(["subject", "session"]).any() for side in (a, b)):
        notes.append("Several rows of one subject and session were averaged.")
    return notes


def _with_condition(
    row: dict[str, Any], a: pd.DataFrame, b: pd.DataFrame, conditions: Sequence[str]
) -> dict[str, Any]:
    condition, differing = {}, []
    for name in conditions:
        first, second = (_cells.shown(name, side[name].iloc[0]) for side in (a, b))
        condition[name] = first
        if _cells.identity(name, first) != _cells.identity(name, second):
            texts = ("none" if value in (None, "") else str(value) for value in (first, second))
            condition[name] = " vs ".join(texts)
            differing.append(name)
    if row["by"] != "scheme" and differing:
        row["note"] = f"{row['note']} The sides also differ in {', '.join(differing)}.".strip()
    return condition | row

"""Learning curves: accuracy against the number of training trials per class."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mibench._labels import natural_key, own_band
from mibench.stats import _scores
from mibench.stats._leaderboard import bounded_interval, common_parts, on_same_folds
from mibench.stats._scheme_traits import curve_sizes, folds_share_subjects, in_curve
from mibench.stats._scores import VALUE, SubjectSession
from mibench.stats._subjects import SLACK, USABLE

_AVERAGED = ("accuracy", "balanced_accuracy", "chance_level")
_TYPES: dict[str, Any] = {
    "pipeline": object,
    "size": "int64",
    **dict.fromkeys(("accuracy", "ci_low", "ci_high"), "float64"),
    "n": "int64",
    **dict.fromkeys(("balanced_accuracy", "chance_level"), "float64"),
    "first_usable": "Int64",
    "adaptive": bool,
}

#: A pipeline and a size.
Point = tuple[str, int]


@dataclass(frozen=True)
class Curves:
    """The pipelines of one condition. ``table`` has a row per pipeline and size, best first."""

    condition: dict[str, object]
    simulated: bool
    two_classes: bool
    table: pd.DataFrame
    note: str
    reasons: list[tuple[str, str]]  # pipelines, and why cells of theirs have no score
    cells: pd.DataFrame  # those behind the points

    def wide(self) -> pd.DataFrame:
        """Accuracy, with a row per pipeline and a column per size."""
        wide = self.table.pivot(index="pipeline", columns="size", values="accuracy")
        return wide.loc[self.table["pipeline"].unique()]

    def labels(self) -> list[str]:
        """The rows' names in :meth:`wide`, with adaptive pipelines and own bands marked."""
        marks = self.cells.groupby("pipeline")[["own_band", "adaptive"]].max()
        return [
            f"{name}{f' [{own_band(band)}]' if band else ''}{' (adaptive)' if reads else ''}"
            for name, band, reads in marks.loc[self.table["pipeline"].unique()].itertuples()
        ]

    def overview(self) -> pd.DataFrame:
        """:meth:`wide` under its labels, and for two classes the first size that is usable."""
        frame = self.wide().set_axis(self.labels())
        if self.two_classes:
            sizes = self.table.drop_duplicates("pipeline")["first_usable"]
            frame["70% at"] = ["–" if pd.isna(size) else str(size) for size in sizes]
        return frame


def learning_curve(scores: pd.DataFrame) -> pd.DataFrame:
    """Give all the curves as one table."""
    parts = (
        found.condition
        | dict(found.table.items())
        | {"simulated": found.simulated, "note": found.note}
        for found in curves(scores)
        if not found.table.empty
    )
    return _scores.as_one_table(parts, [*_TYPES, "simulated", "note"])


def curves(scores: pd.DataFrame) -> list[Curves]:
    """Give the curves of each condition, real recordings first."""
    if not (chosen := in_curve(scores)).any():
        return []
    cells = _scores.with_metric(_scores.tidy(scores[chosen]), "accuracy")
    conditions = [name for name in _scores.condition_columns(cells, "train") if name != "pipeline"]
    keys = [cells["simulated"], *(_scores.identities(cells, name) for name in conditions)]
    cells["size"] = curve_sizes(cells).astype(int)
    found = [
        _curves(rows, {name: _scores.shown(name, rows[name].iloc[0]) for name in conditions})
        for _, rows in cells.groupby(keys, sort=False)
    ]
    return sorted(found, key=lambda each: each.simulated)


def _curves(rows: pd.DataFrame, condition: dict[str, object]) -> Curves:
    scored = rows[rows[VALUE].notna()]
    have: dict[Point, set[SubjectSession]] = {}
    for _, alike in scored.groupby("size"):
        for name in sorted(on_same_folds(alike)):
            own = alike[alike["pipeline"] == name]
            have[name, int(own["size"].iloc[0])] = _scores.sessions_of(own)
    common = common_parts(have)
    points = [point for point, sessions in have.items() if sessions >= common]
    used = scored[pd.MultiIndex.from_frame(scored[["subject", "session"]]).isin(common)]
    two_classes = bool(_scores.class_counts(rows).eq(2).all())
    entries = [
        _entry(used[used["pipeline"].eq(name) & used["size"].eq(size)]) for name, size in points
    ]
    table = pd.DataFrame(entries, columns=list(_TYPES)).astype(_TYPES)
    # Balanced, as for each subject: always naming the larger class is of no use.
    reached = table["balanced_accuracy"].fillna(table["accuracy"]).ge(USABLE - SLACK) & two_classes
    usable = table["size"].astype("Int64").where(reached)
    table["first_usable"] = usable.groupby(table["pipeline"]).transform("min")
    table = table.sort_values("size")
    table["last"] = -table.groupby("pipeline")["accuracy"].transform("last")
    table = table.sort_values(["adaptive", "last", "pipeline", "size"], ignore_index=True)
    unscored = rows[rows[VALUE].isna() & rows["reason"].ne("")].groupby("reason", sort=False)
    reasons = [(", ".join(own["pipeline"].unique()), str(reason)) for reason, own in unscored]
    simulated, note = bool(rows["simulated"].iloc[0]), _left_out(rows, points, common)
    shown = used[pd.MultiIndex.from_frame(used[["pipeline", "size"]]).isin(points)]
    return Curves(condition, simulated, two_classes, table[list(_TYPES)], note, reasons, shown)


def _entry(rows: pd.DataFrame) -> dict[str, Any]:
    figures = rows.reindex(columns=_AVERAGED).astype(float)
    subjects = figures.groupby(rows["subject"]).mean()
    shared, n_trials = folds_share_subjects(rows), _scores.numbers(rows, "n_trials").mean()
    low, high = bounded_interval(subjects["accuracy"], "accuracy", shared, n_trials)
    return {
        **{name: rows[name].iloc[0] for name in ("pipeline", "size")},
        **{name: subjects[name].mean() for name in _AVERAGED},
        **{"ci_low": low, "ci_high": high, "n": len(subjects), "adaptive": rows["adaptive"].any()},
    }


def _left_out(rows: pd.DataFrame, points: list[Point], common: set[SubjectSession]) -> str:
    if not points:
        return "No pipeline has a score."
    notes, shown = [], sorted({size for _, size in points})
    if dropped := _scores.sessions_of(rows) - common:
        subjects = sorted({subject for subject, _ in dropped}, key=natural_key)
        notes.append(
            f"On the {len(common)} of {len(common) + len(dropped)} sessions that have every point "
            f"shown. Subjects with a session left out: {', '.join(subjects)}."
        )
    if sizes := sorted(set(rows["size"]) - set(shown)):
        notes.append(
            f"Sizes left out, as not all sessions have them: {', '.join(map(str, sizes))}."
        )
    tried = set(
        rows.loc[rows["status"] != "skipped", ["pipeline", "size"]].itertuples(
            index=False, name=None
        )
    )
    for said, was_tried in (
        ("Not scored on all of these sessions and folds", True),
        ("Not applicable or not run", False),
    ):
        gaps = [
            f"{name} at {', '.join(lacking)}"
            for name in rows["pipeline"].unique()
            if (
                lacking := [
                    str(n)
                    for n in shown
                    if (name, n) not in points and ((name, n) in tried) == was_tried
                ]
            )
        ]
        if gaps:
            notes.append(f"{said}: {'; '.join(gaps)}.")
    return " ".join(notes)

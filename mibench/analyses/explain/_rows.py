"""From the sessions' points to a row per subject and point, with its tests against chance."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mibench._keys import CONDITION_COLUMNS
from mibench._labels import natural_key
from mibench.analyses.explain._analysis import Explained, Explaining
from mibench.analyses.explain._band import USUAL_BANDS, Bands, TimeByBand, band_point
from mibench.analyses.explain._question import Row
from mibench.engine._loaded_dataset import LoadedDataset
from mibench.stats._chance import chance_levels, excess_over_chance, guessing_variance
from mibench.stats._profiles import over_subjects, over_trials
from mibench.stats._scores import KIND, VALUE

#: Of the subjects. A mean over fewer would differ from its neighbours by who is in it.
LEAST_SHARE = 0.8
_POINT = ("part", "at", "low", "high")
_DETAILS = ("start", "end", "smear", "near", "position")
_FLOATS = ("score", "chance", "p", "p_group", "low", "high", "start", "end", "smear")
COLUMNS = (
    *("by", "part", "at", "subject", "score", "chance", "p", "p_group", "metric", "n_trials"),
    *("n_sessions", "low", "high", *_DETAILS, "chosen", "status", "reason"),
    *(*CONDITION_COLUMNS, "pipeline", "simulated", "adaptive", "shares_subjects"),
)


def point_rows(
    analysis: Explaining, found: Sequence[Explained], datasets: Sequence[LoadedDataset]
) -> Iterator[Row]:
    """Give the rows in the plan's order."""
    question = analysis.question
    parts: dict[Any, list[Explained]] = {}
    for part in found:
        parts.setdefault(part.key, []).append(part)
    for dataset in datasets:
        for condition in dataset.planned.conditions:
            for entry in condition.pipelines:
                own = parts.pop(condition.cell(entry.name, "", ""), [])
                shared = condition.as_row() | {
                    "by": question.name,
                    "pipeline": entry.name,
                    "metric": question.metric(condition, analysis.metric),
                    "simulated": dataset.planned.source.simulated,
                    "adaptive": any(part.adaptive for part in own),
                    "shares_subjects": any(part.shares_subjects for part in own),
                }
                if isinstance(question, Bands | TimeByBand):
                    sessions = _of_bands(own, dataset)
                else:
                    sessions = [row for part in own for row in part.rows]
                yield from (shared | row for row in _answer(sessions, shared))


def as_frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Figures that a row does not have are NaN."""
    frame = pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)
    texts = ["part", "subject", "reason"]
    frame[texts] = frame[texts].fillna("")
    flags = ["simulated", "adaptive", "shares_subjects"]
    frame[flags] = frame[flags].eq(True)
    counts = dict.fromkeys(("n_trials", "n_sessions", "folds"), "Int64")
    typed = frame.drop(columns="at").infer_objects().astype(dict.fromkeys(_FLOATS, float) | counts)
    return typed.assign(at=frame["at"])[list(COLUMNS)]  # times, names and counts keep their types


def _of_bands(parts: Sequence[Explained], dataset: LoadedDataset) -> list[Row]:
    """The usual bands that the sampling rate cannot carry are left out without a word."""
    rates = [index.sfreq for own in dataset.by_recipe().values() for index in own.values()]
    highest = min(filter(None, rates), default=np.inf) / 2
    rows = []
    for part in sorted(parts, key=lambda part: band_point(part.band)["at"]):
        point = band_point(part.band)
        if point["high"] < highest or part.band not in USUAL_BANDS:
            rows += [row if "part" in row else point | row for row in part.rows]
    return rows


def _answer(sessions: Sequence[Row], shared: Row) -> list[Row]:
    alike: dict[tuple[Any, ...], list[Row]] = {}
    for row in sorted(sessions, key=lambda row: natural_key(row["subject"])):
        alike.setdefault((row["subject"], *map(row.get, _POINT)), []).append(row)
    if scored := [row for row in sessions if row["status"] == "ok"]:
        table = pd.DataFrame(scored)
        table = table.assign(**{VALUE: table["score"], KIND: shared["metric"]})
        figures = chance_levels(table), excess_over_chance(table), guessing_variance(table)
        for row, values in zip(scored, zip(*figures, strict=True), strict=True):
            row |= dict(zip(("chance", "excess", "variance"), values, strict=True))
    rows = list(map(_over_sessions, alike.values()))
    rows += _one_set_for_all(rows)
    families: dict[tuple[str, int], list[Row]] = {}
    for row in (row for row in rows if row["status"] == "ok"):
        size = row["n_classes"] if row["part"] == "set" else 0
        families.setdefault((row["part"], size), []).append(row)
    n_subjects = len({row["subject"] for row in scored})
    for (part, _), family in families.items():
        # The set for all is chosen on the other subjects, which ties their scores together.
        _test(family, shared["shares_subjects"] or part == "common", n_subjects)
    return rows


def _over_sessions(rows: Sequence[Row]) -> Row:
    """Sessions weigh alike, as on a leaderboard."""
    troubles = sorted((row for row in rows if row["status"] != "ok"), key=lambda row: row["status"])
    if not (scored := [row for row in rows if row["status"] == "ok"]):
        return troubles[0]
    count, chosen = len(scored), Counter[str]()
    for row in scored:
        chosen.update({name: share / count for name, share in row.get("chosen", {}).items()})
    means = {n: sum(row[n] for row in scored) / count for n in ("score", "chance", "excess")}
    return {
        **scored[0],
        **means,
        "variance": sum(row["variance"] for row in scored) / count**2,
        "n_trials": sum(row["n_trials"] for row in scored),
        "n_sessions": count,
        "chosen": dict(chosen.most_common()) or None,
        "reason": f"Not in session {troubles[0]['session']}: {troubles[0]['reason']}"
        if troubles
        else "",
    }


def _one_set_for_all(rows: Sequence[Row]) -> list[Row]:
    """Give each subject the set of tasks that is best for the others."""
    sets = [row for row in rows if row.get("part") == "set" and row["status"] == "ok"]
    found = []
    for own in (row for row in rows if row.get("part") == "own" and row["status"] == "ok"):
        alike = [row for row in sets if row["n_classes"] == own["at"]]
        theirs = {row["at"]: row for row in alike if row["subject"] == own["subject"]}
        others: dict[str, list[float]] = {}
        for row in alike:
            if row["subject"] != own["subject"] and row["at"] in theirs:
                others.setdefault(row["at"], []).append(row["score"])
        if others:
            best = max(others, key=lambda name: float(np.mean(others[name])))
            found.append(theirs[best] | {"part": "common", "at": own["at"], "chosen": {best: 1.0}})
    return found


def point_of(row: Mapping[Any, Any]) -> tuple[float, Any]:
    """Equal for the scored rows of one part that are averaged. All channels are one point."""
    is_whole_cap = row["part"] == "count" and not isinstance(row["chosen"], dict)
    return 0 if pd.isna(row.get("low")) else row["low"], np.inf if is_whole_cap else row["at"]


def _test(rows: Sequence[Row], shares_subjects: bool, n_subjects: int) -> None:
    """Add ``p`` to a family of points, and ``p_group`` to those that nearly all subjects have."""
    table = pd.DataFrame(rows)[["subject", "excess", "variance"]]
    table["low"], table["at"] = zip(*map(point_of, rows), strict=True)
    for _, own in table.groupby("subject"):
        each = over_trials(own["excess"].to_numpy(), own["variance"].to_numpy())
        for number, p in zip(own.index, each, strict=True):
            rows[number]["p"] = float(p)
    having = table.groupby(["low", "at"])["subject"].transform("size")
    if (table := table[having >= LEAST_SHARE * n_subjects]).empty:
        return
    excess, variance = (
        table.pivot(index="subject", columns=["low", "at"], values=name)
        for name in ("excess", "variance")
    )
    grid = None
    if rows[0]["part"] == "window":
        axes = [sorted(set(table[name])) for name in ("low", "at")]
        points, grid = pd.MultiIndex.from_product(axes), tuple(map(len, axes))
        excess, variance = excess.reindex(columns=points), variance.reindex(columns=points)
    tested = dict(zip(excess, over_subjects(excess, variance, shares_subjects, grid), strict=True))
    for number in table.index:
        rows[number]["p_group"] = float(tested[point_of(rows[number])])

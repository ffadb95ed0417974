"""Whether a name stands for the same pipeline, or the same dataset, in two sets of results."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from mibench._english import listed, plural
from mibench._keys import KEY_COLUMNS, METRICS, Contrast
from mibench._labels import natural_key
from mibench._notes import read_notes
from mibench.paradigms._steps import resolve_steps
from mibench.results._pipeline_definitions import definitions_in, pipeline_hash
from mibench.results._recordings import conflicts, pools_subjects, recordings_in
from mibench.results._results import Results

Entry = Mapping[str, Any]

#: The columns that name one split of one session, which all pipelines share.
SPLIT = [column for column in KEY_COLUMNS if column != "pipeline"]
#: A card's keys that only describe, choose whose files are read, or have a key column.
_FREE = {
    *(
        "name",
        "description",
        "citation",
        "licence",
        "cohort",
        "participants",
        "simulated",
        "contrasts",
    ),
    *("root", "files", "subjects", "exclude", "sessions", "band", "window", "channels"),
}


class Change(NamedTuple):
    """What differs. Unless it is ``certain``, it only cannot be shown to be the same."""

    cause: str
    certain: bool = True


def pipeline_changes(
    old: Results, rows: pd.DataFrame, new: Results, new_name: str
) -> Iterator[Change]:
    """Compare the pipeline behind some ``rows`` of ``old`` with one of ``new``."""
    name = rows["pipeline"].iloc[0]
    before = old.scores[old.scores["pipeline"] == name]
    after = new.scores[new.scores["pipeline"] == new_name]
    theirs = definitions_in(new.manifest, after)
    pairs = list(product(definitions_in(old.manifest, rows), theirs))
    with_replaced = product(definitions_in(old.manifest, before), theirs)
    # A plan may give one name other parameters in each dataset, so like is set beside like.
    alike = [(a, b) for a, b in pairs if a["dataset"] == b["dataset"]]
    alike = alike or [(a, b) for a, b in with_replaced if a["dataset"] == b["dataset"]]
    for first, second in alike or pairs:
        if change := _between_definitions(first, second):
            yield change
    both = _repeatable(old, before).merge(_repeatable(new, after), on=[*SPLIT, "split_hash"])
    differing = [(both[f"{metric}_x"] - both[f"{metric}_y"]).abs() > 1e-9 for metric in METRICS]
    predicted = both[["predicted_x", "predicted_y"]].dropna()
    differing.append(predicted["predicted_x"] != predicted["predicted_y"])
    if any(cells.any() for cells in differing):
        yield Change("it predicts otherwise on the same trials and folds")


def _between_definitions(a: Entry, b: Entry) -> Change | None:
    unknown = Change("its code was not recorded, or was hashed under other libraries", False)
    if not all(each["built_in"] or each["source"] for each in (a, b)):
        return unknown
    if (a["built_in"], a["params"]) != (b["built_in"], b["params"]):
        return Change("its base or its parameters differ")
    if a.get("band") != b.get("band"):
        return Change("its own band differs")
    if a["built_in"]:
        return None
    edited = Change("its code or its parameters differ")
    if not (a.get("code") and b.get("code")):
        return unknown if a["source"] == b["source"] else edited
    if pipeline_hash(a) != pipeline_hash(b):
        upgraded = a.get("libraries") != b.get("libraries")
        alike = (a["source"], a.get("repr")) == (b["source"], b.get("repr"))
        return unknown if upgraded and alike else edited
    if conflicts(a["reads"], b["reads"]):
        return Change("a value or a file that it reads differs")
    return None


def _repeatable(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """The cells that another run should give again, each with its predictions as one text."""
    rows = rows[rows["status"].eq("ok") & rows["split_hash"].ne("")]
    if "notes" in rows:
        notes = (note for text in rows["notes"].dropna() for note in read_notes(text, ""))
        if any(note.code == "not-repeatable" for note in notes):
            rows = rows[:0]
    own = results.predictions[results.predictions["pipeline"].isin(rows["pipeline"])]
    predicted = own.groupby(SPLIT, dropna=False, as_index=False)["predicted"].agg(",".join)
    return rows.merge(predicted, on=SPLIT, how="left")


def dataset_changes(
    old: Results,
    rows: pd.DataFrame,
    new: Results,
    new_name: str,
    untouched: Collection[tuple[str, str]],
) -> Iterator[Change]:
    """Compare the dataset behind some ``rows`` of ``old`` with one of ``new``.

    One subject's other recordings cast doubt on all the rows, unless these are of subjects whose
    files are known to be ``untouched``, and were trained on nobody else.
    """
    name = rows["dataset"].iloc[0]
    was = _shaping(old.manifest["datasets"][name], rows)
    now = _shaping(new.manifest["datasets"][new_name], rows)
    keys = [key for key in was | now if key != "tasks" and was.get(key) != now.get(key)]
    if conflicts(was["tasks"], now["tasks"]):
        keys.append("tasks")
    if keys:
        yield Change(f"its card differs in {listed(keys)}")
    used = old.scores[old.scores["dataset"] == name] if pools_subjects(rows).any() else rows
    excluded = new.manifest["datasets"][new_name].get("card", {}).get("exclude", {})
    if gone := [subject for subject in excluded if subject in set(used["subject"])]:
        yield Change(f"its card now excludes {_subjects(gone)}")
    before, after = recordings_in(old, name), recordings_in(new, new_name)
    shared = sorted(before.keys() & after.keys(), key=natural_key)
    changed = [subject for subject in shared if before[subject].differs_from(after[subject])]
    safe = {subject for dataset, subject in untouched if dataset == name}
    unaffected = safe.isdisjoint(changed) and safe.issuperset(rows["subject"])
    if changed and (not unaffected or pools_subjects(rows).any()):
        yield Change(f"the recordings differ for {_subjects(changed)}")
    elif unsure := [s for s in shared if s not in changed and before[s].may_differ_from(after[s])]:
        cause = f"the trials differ for {_subjects(unsure)}, if only by another machine's rounding"
        yield Change(cause, certain=False)


def _shaping(about: Entry, rows: pd.DataFrame) -> dict[str, Any]:
    """The settings of a dataset's card that would shape these rows."""
    card = about.get("card", {})
    settings = {key: value for key, value in card.items() if key not in _FREE}
    settings["simulated"] = about["simulated"]
    # Spelt out, and with any band, since only its place among the steps counts.
    settings["steps"] = resolve_steps(card.get("steps", []), (1.0, 2.0))
    used = {task for text in rows["contrast"].unique() for task in Contrast.parse(text).tasks}
    settings["tasks"] = {
        # A task's own window is shifted against the card's.
        name: (task, card.get("window") if "window" in task else None)
        for name, task in card.get("tasks", {}).items()
        if name in used
    }
    if "arrays" in card:  # there, they name the rows
        settings["channels"] = card.get("channels")
    if not rows["scheme"].eq("paper").any():
        settings.pop("protocol", None)
    simulation = settings.pop("simulation", {})
    if about["simulated"]:
        for key in sorted(simulation.keys() - {"subjects", "sessions"}):
            settings[f"the simulation's {key}"] = simulation[key]
    return settings


def _subjects(labels: list[str]) -> str:
    return f"{plural('subject', len(labels))} {listed(labels, 12)}"

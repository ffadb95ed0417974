"""``mibench design``: how many people and trials a study needs, and the files to start it with."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mibench._errors import InputError
from mibench._files import write_text
from mibench._labels import parse_labels
from mibench.stats._design import Population, from_pilot, power_table
from mibench.studies import _protocol

Counts = str | int | Sequence[int] | None

_SUBJECTS = (6, 8, 10, 12, 16, 20, 24, 32, 40, 50, 64)
_TRIALS = (20, 40, 60, 100, 150)
_MOST_COUNTS, _LARGEST, _MOST_WITH_ORDERS = 200, 100_000, 1000


def population(
    pilot: pd.DataFrame | None,
    where: Mapping[str, object] | None,
    accuracy: float | None,
    spread: float | None,
) -> Population:
    """What is given outright comes before the pilot's, and that before the defaults."""
    if where and pilot is None:
        raise InputError("'where' chooses among a pilot's scores. Give --pilot, or leave it out.")
    people = Population() if pilot is None else from_pilot(pilot, where or {})
    if spread is not None:
        _require_fraction("spread", spread, "0.05 for 5 points", zero_ok=True)
        people = replace(
            people, spread=spread, spread_high=None, source="the spread that was given"
        )
    if accuracy is not None:
        _require_fraction("accuracy", accuracy, "0.7")
        people = replace(people, accuracy=accuracy)
    return people


def designs(
    difference: float,
    people: Population,
    subjects: Counts,
    trials: Counts,
    alpha: float,
    power: float,
) -> pd.DataFrame:
    """Check what is asked, and give each design's power. One of them is ``chosen``."""
    _require_fraction("difference", difference, "0.05 for 5 points")
    if people.accuracy + difference >= 1:
        raise InputError(
            f"An accuracy of {people.accuracy:.2f} cannot rise by {difference:g}. Give a lower "
            "--accuracy: that of the weaker paradigm."
        )
    sizes, lengths = _counts("subjects", subjects, _SUBJECTS), _counts("trials", trials, _TRIALS)
    table = power_table(difference, people, sizes, lengths, alpha, power)
    length = lengths[(len(lengths) - 1) // 2]
    size = (
        sizes[0] if len(sizes) == 1 else int(table.loc[table["trials"] == length, "needed"].iloc[0])
    )
    table = power_table(difference, people, sorted({*sizes, size}), lengths, alpha, power)
    return table.assign(chosen=table["subjects"].eq(size) & table["trials"].eq(length))


def write_protocol(
    folder: Path, table: pd.DataFrame, tasks: str | Sequence[str], runs: int | None, seed: int
) -> None:
    """Write the chosen design's files. A study may be under way, so none is ever replaced."""
    names, chosen = _protocol.task_names(tasks), table[table["chosen"]].iloc[0]
    if (runs is not None and runs < 1) or seed < 0:
        raise InputError("Give 1 or more runs, and a seed of 0 or more.")
    if chosen["subjects"] > _MOST_WITH_ORDERS:
        raise InputError(
            f"That takes {chosen['subjects']} subjects. Give --subjects for the orders."
        )
    files = _protocol.orders(names, chosen["subjects"], chosen["trials"], runs, seed)
    for path in sorted(folder.glob("orders/*.csv")):
        if files.get(path.relative_to(folder).as_posix(), "").encode() != path.read_bytes():
            raise InputError(f"{path} is of another design, and would be lost. Use another --out.")
    files |= {"card.yaml": _protocol.card(names), "what-to-record.md": _protocol.CHECKLIST}
    for name, text in files.items():
        if not (folder / name).exists():
            write_text(folder / name, text)


def _require_fraction(name: str, value: float, example: str, zero_ok: bool = False) -> None:
    if not (0 < value < 1 or (zero_ok and value == 0)):
        raise InputError(f"{name} must lie between 0 and 1, as in {example}, not {value!r}.")


def _counts(name: str, given: Counts, default: Sequence[int]) -> list[int]:
    if given is None:
        return list(default)
    labels = parse_labels(given)
    is_sound = all(text.isdecimal() and 2 <= int(text) <= _LARGEST for text in labels)
    if not (is_sound and 0 < len(labels) <= _MOST_COUNTS):
        raise InputError(f"{name}: give counts of 2 or more, as in 10,20,40, not {given!r}.")
    return sorted(set(map(int, labels)))

"""Which arrays hold the samples, and whether several are runs, classes or mere copies."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mibench._english import listed
from mibench.data.readers.arrays import _names as names
from mibench.data.readers.arrays._labels import has_labels
from mibench.data.readers.arrays._part import Contents, Part
from mibench.data.readers.arrays._values import (
    Cells,
    Value,
    as_array,
    has_trigger_row,
    is_signal,
    is_text,
    is_unread,
    shape_of,
    size_of,
)

_SPLIT = re.compile(rf"(?i)(^|[._])({'|'.join(names.SPLITS)})(?=$|[._])|train(ing)?|test(ing)?")
_MOST_CLASSES = 64


def find_parts(contents: Contents) -> tuple[list[Part], list[str]]:
    """The parts to read, and what is doubtful in that choice."""
    signals = [name for name, value in contents.arrays.items() if is_signal(value)]
    given = contents.given.parts
    for name in given:
        contents.value(name)
    leader = given[0] if given else _leader(contents, signals)
    alike = [name for name in signals if name == leader or _are_alike(contents, name, leader)]
    runs = [name for name in alike if _untagged(name) == _untagged(leader)]
    labelled = bool(contents.given.labels) or has_labels(Part(contents, leader, {}))
    labelled = labelled or has_trigger_row(contents.arrays[leader])
    wholes = [name for name in runs if _is_all_of(contents, name, runs)]
    chosen = given or wholes or sorted(runs if labelled else alike, key=_split_order)
    parts = _as_parts(contents, chosen, list({*chosen, *runs}), by_class=not labelled)
    pulsed = {part.name: with_pulses for part in parts if (with_pulses := _with_pulses(part))}
    if len(pulsed) > 1:  # a signal without any, such as rest, holds no trials
        chosen = given or list(pulsed)
        parts = [pulsed.get(part.name, part) for part in parts if part.name in chosen]
    doubts, key = [], "signal" if contents.given.signal else "trials"
    missed = [name for name in runs if name not in chosen + wholes]
    if missed and given and chosen != wholes:
        doubts.append(f"Not read, as the card's '{key}' does not name it: {listed(missed, 6)}.")
    least = size_of(contents.arrays[leader]) / 10
    others = [n for n in signals if n not in chosen and size_of(contents.arrays[n]) > least]
    if others and not given:
        doubts.append(
            f"{listed(chosen, 6)} was taken for the EEG, and {listed(others, 6)} was not read. "
            "In the card's 'arrays', 'trials' or 'signal' can name another array, or several."
        )
    return [run for part in parts for run in _runs_of(part)], doubts


def _with_pulses(part: Part) -> Part | None:
    """A class's continuous signal, if an array as long has a pulse at each of its onsets."""
    shape = shape_of(part.samples)
    if not part.task or len(shape) != 2 or {"onsets", "trials"} & set(part.given):
        return None
    for name, array in part.named():
        fits = array.squeeze().shape == (max(shape),) and not names.is_named(name, names.NO_LABELS)
        if fits and not is_text(array) and len(np.unique(array)) == 2 and np.mean(array == 0) > 0.5:
            return replace(part, given=part.given | {"onsets": name})
    return None


def _leader(contents: Contents, signals: Sequence[str]) -> str:
    """The largest array of samples, or a somewhat smaller one with a customary name."""
    if not signals:
        for name, value in contents.arrays.items():
            if is_unread(value) and name not in contents.beside:
                contents.value(name)
        raise contents.refusal(
            "none of its arrays looks like the samples of several channels.",
            "If it holds a recording's labels, make the card's 'files' match the recording alone. "
            "Otherwise save the samples as (channels, samples) or (trials, channels, samples).",
        )
    sizes = {name: size_of(contents.arrays[name]) for name in signals}
    large = [name for name in signals if sizes[name] > max(sizes.values()) / 10]
    return max(large, key=lambda name: (names.is_named(name, names.SIGNAL), sizes[name]))


def _are_alike(contents: Contents, name: str, other: str) -> bool:
    """Whether two arrays hold one kind of samples, and differ in their length at most."""
    kinds = [names.SIGNAL_WORDS.intersection(names.words(each)) for each in (name, other)]
    values = contents.arrays[name], contents.arrays[other]
    one, two = map(shape_of, values)
    if kinds[0] != kinds[1] or len(one) != len(two):
        return False
    free = 2 if isinstance(values[0], Cells) else 1
    return sum(a != b for a, b in zip(one, two, strict=True)) <= free


def _is_all_of(contents: Contents, name: str, runs: Sequence[str]) -> bool:
    """Whether ``X`` holds the trials of ``X_train`` and ``X_test`` over again."""
    sizes = [size_of(contents.arrays[other]) for other in runs if other != name]
    untagged = not any(map(names.is_tag, names.words(name)))
    return untagged and len(sizes) > 1 and size_of(contents.arrays[name]) == sum(sizes)


def _untagged(name: str) -> list[str]:
    return [word for word in names.words(name) if not names.is_tag(word)]


def _split_order(name: str) -> list[int]:
    return [names.SPLITS.index(word) for word in names.words(name) if word in names.SPLITS]


def _as_parts(
    contents: Contents, chosen: Sequence[str], family: Sequence[str], *, by_class: bool
) -> list[Part]:
    """``family`` has those too that the card leaves out, whose labels are not these parts'."""
    spelled = {name: frozenset(names.words(name)) for name in family}
    common, every = frozenset.intersection(*spelled.values()), frozenset().union(*spelled.values())
    shapes = {shape_of(contents.arrays[name]) for name in chosen}
    varying = [axis for axis, sizes in enumerate(zip(*shapes, strict=False)) if len(set(sizes)) > 1]
    classes = _classes(chosen) if by_class else {}
    parts = []
    for number, name in enumerate(chosen):
        own = [word for word in names.words(name) if word not in common]
        run = "_".join(word for word in own if not classes or word in names.SPLITS)
        part = Part(
            contents,
            name,
            contents.given.of_part(number),
            run=(run or ("" if classes else name)) if len(chosen) > 1 else "",
            task=classes.get(name, ""),
            own_words=frozenset(own),
            other_words=every - spelled[name],
            trial_axis=varying[0] if len(varying) == 1 else None,
        )
        parts.append(part)
    return parts


def _classes(chosen: Sequence[str]) -> dict[str, str]:
    """The class that each name gives: the fields that differ, less ``train`` or ``test``."""
    shared = set.intersection(*(set(name.split(".")) for name in chosen))
    own = {name: ".".join(f for f in name.split(".") if f not in shared) for name in chosen}
    classes = {name: _SPLIT.sub("", text).strip("._") for name, text in own.items()}
    numbered = len({tuple(_untagged(name)) for name in chosen}) == 1
    are_runs = numbered and not names.RUN_WORDS.isdisjoint(names.words(own[chosen[0]]))
    return classes if len(set(classes.values())) > 1 and not are_runs else {}


def _runs_of(part: Part) -> list[Part]:
    """A cell of sets of trials has a part in each cell: a run, or without labels a class."""
    cells = part.samples
    if not isinstance(cells, Cells) or len(shape_of(cells)) < 4:
        return [part]
    runs = each_cell(part)
    if part.task or part.given.get("labels") or has_labels(part) or len(cells) > _MOST_CLASSES:
        return runs
    texts = (a for _, a in part.named(names.CLASS_NAMES) if is_text(a) and a.size == len(cells))
    classes = next(texts, range(1, len(cells) + 1))
    tasks = [str(text) for text, cell in zip(classes, cells, strict=True) if size_of(cell)]
    return [replace(run, run=part.run, task=task) for run, task in zip(runs, tasks, strict=True)]


def each_cell(part: Part) -> list[Part]:
    """Make a run of each cell that is not empty. Other cells of that length go with them."""
    count = len(part.samples)

    def own(value: Value, number: int) -> Value:
        return value[number] if isinstance(value, Cells) and len(value) == count else value

    runs = []
    for number, cell in enumerate(part.samples):
        arrays = {name: own(value, number) for name, value in part.contents.arrays.items()}
        for name in part.names(names.RATE):
            if (rates := as_array(arrays[name])).shape == (count,):
                arrays[name] = rates[number]
        if size_of(cell):
            run = f"{part.run}_{number + 1}" if part.run else str(number + 1)
            contents = replace(part.contents, arrays=arrays)
            # They share their keys, notes and doubts.
            runs.append(replace(part, contents=contents, run=run, trial_axis=None))
    return runs

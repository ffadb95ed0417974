"""What a dataset's trial indexes, taken together, have to tell the user."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from mibench._english import listed
from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._source import Source
from mibench.paradigms._duplicates import find_duplicates
from mibench.paradigms._rejection import REJECTED, uneven_loss
from mibench.paradigms._trials import TrialIndex

_MOST_MARKERS_SHOWN = 30
_MOST_FILES_SHOWN = 6


def require_trials(card: Card, tasks: Collection[str], indexes: Iterable[TrialIndex]) -> None:
    """Refuse a task whose marker no file has, and a window that no trial fits."""
    markers: Counter[str] = Counter()
    found: Counter[str] = Counter()
    dropped: Counter[str] = Counter()
    searched = set()
    warnings: list[str] = []
    for index in indexes:
        markers.update(index.markers)
        searched.update(index.searched)
        warnings = warnings or index.warnings
        for count in index.counts:
            found[count["task"]] += count["found"]
            dropped.update(count["dropped"])
    for task in tasks:
        if task in searched and not found[task]:
            common = sorted(markers.most_common(_MOST_MARKERS_SHOWN))
            shown = ", ".join(f"'{text}' ({count})" for text, count in common)
            raise InputError(
                f"{card.name}: no file has the marker {' or '.join(card.tasks[task].marker)} of "
                f"task '{task}'. Markers found: {shown or 'none'}. Correct 'tasks' in the card."
                + "".join(f" {warning}" for warning in warnings[:3])
            )
    if dropped and dropped.total() == found.total():
        raise InputError(
            f"{card.name}: all {found.total()} trials were dropped ({_reasons(dropped)}). Check "
            + _what_to_check(dropped.most_common(1)[0][0])
        )


def _what_to_check(reason: str) -> str:
    if reason == REJECTED:
        return "'reject' against the amplitudes that 'mibench inspect' shows without it."
    if reason.startswith("baseline"):
        return "'baseline', which needs the signal at that time from each marker."
    return "'window'; it includes its last sample unless the card says 'include_end: false'."


def warnings_about(indexes: Mapping[str, TrialIndex]) -> dict[str, list[str]]:
    """Map each warning about the subjects' trials to the subjects that it concerns."""
    concerned: dict[str, list[str]] = {}
    duplicates = find_duplicates(indexes)
    for subject, index in indexes.items():
        dropped: Counter[str] = sum((Counter(c["dropped"]) for c in index.counts), Counter())
        messages = list(index.warnings)
        if dropped:
            found = sum(count["found"] for count in index.counts)
            messages.append(f"Dropped {dropped.total()} of {found} trials ({_reasons(dropped)}).")
        if uneven := uneven_loss(index.counts):
            messages.append(uneven)
        if subject in duplicates:
            messages.append(duplicates[subject].message)
        for message in messages:
            concerned.setdefault(message, []).append(subject)
    # A few more in each subject show only in the sum.
    if uneven := uneven_loss(count for index in indexes.values() for count in index.counts):
        concerned.setdefault(uneven, list(indexes))
    return concerned


def unmatched_key_warnings(source: Source, indexes: Mapping[str, TrialIndex]) -> list[str]:
    """A slip in ``exclude``, ``runs`` or ``bads`` would otherwise change the trials unseen."""
    card, everyone = source.card, [*source.all_subjects, *source.card.exclude]
    warnings = []
    if absent := [subject for subject in card.exclude if subject not in source.all_subjects]:
        warnings.append(
            f"'exclude' names subject {listed(absent)}, whom the dataset does not have."
        )
    for name, task in card.tasks.items():
        if task.runs and card.runs and not _have_a_run_in_common(task.runs, card.runs):
            warnings.append(
                f"Task '{name}' has no trials, as the card's 'runs' leaves out its runs "
                f"({listed(task.runs, 6)}). Add them to the card's 'runs'."
            )
    for entry in card.bads:
        subjects = [s for s in entry.subject or everyone if s in indexes]
        is_whole = len(subjects) == len(
            [s for s in entry.subject or everyone if s not in card.exclude]
        )
        places = (
            (subject, *place)
            for subject in subjects
            for place in zip(*map(indexes[subject].columns.get, ("session", "run")), strict=True)
        )
        is_unknown = not set(entry.subject or ()) <= set(everyone)
        if is_unknown or (subjects and is_whole and not any(entry.concerns(*p) for p in places)):
            where = ", ".join(f"{key} {listed(own)}" for key, own in entry if own)
            warnings.append(f"No trial fits an entry of 'bads' ({where}). Check its labels.")
    return warnings


def _have_a_run_in_common(*lists: Iterable[str]) -> bool:
    """A file's inner runs, such as ``4/2``, are chosen by the file's label."""
    first, second = ({run.partition("/")[0] for run in runs} for runs in lists)
    return not first.isdisjoint(second)


def unused_file_warnings(source: Source) -> dict[str, list[str]]:
    """Map a warning about the files that no task uses to the subjects that have them."""
    by_runs: dict[tuple[str | None, ...], list[tuple[str, str]]] = {}
    for subject in source.subjects:
        files = source.unused(subject)
        # Runs that every subject leaves unused must not crowd out one subject's stray file.
        runs = tuple(dict.fromkeys(file.run for file in files))
        for file in files:
            name = f"{file.path.parent.name}/{file.path.name} (run '{file.run}')"
            by_runs.setdefault(runs, []).append((subject, name))
    warnings: dict[str, list[str]] = {}
    for found in by_runs.values():
        names = listed((name for _, name in found), _MOST_FILES_SHOWN)
        message = (
            f"Matched by 'files' but not read, as no task uses the run: {names}. Rename the file, "
            "add its run to a task's 'runs', or list the runs to keep in the card's own 'runs'."
        )
        warnings.setdefault(message, []).extend(dict.fromkeys(subject for subject, _ in found))
    return warnings


def _reasons(dropped: Counter[str]) -> str:
    return "; ".join(f"{reason}: {count}" for reason, count in dropped.most_common())

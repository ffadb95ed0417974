"""Guessing which part of a folder's paths is the subject, the session, the run and the task."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations
from pathlib import Path

from mibench._errors import InputError
from mibench._labels import as_label, natural_key
from mibench.data._pattern import FoundFile, find_files
from mibench.data.survey._draft import some
from mibench.data.survey._slots import Slot, line_up, name_lone_subject, outline, without_suffix

_TABLES = (".csv", ".tsv", ".txt", ".zip")
_OCCASIONS = re.compile(r"(?i)pre|post|before|after|train(ing)?|test(ing)?|eval\w*|calib\w*|t|e")
_COPY = re.compile(r"(?i)(.+?)[-_ (]+(?:copy|copie|kopie|copia)[ (\d)]*")
_BCI2000, _BCI2000_PATTERN = re.compile(r".+S\d{3}R\d\d\.dat"), "{subject}S{session:3}R{run:2}.dat"
Markers = Mapping[Path, Counter[str]]


@dataclass
class PatternGuess:
    """A pattern, the files that it is meant for, and what their names could not settle."""

    pattern: str
    files: list[FoundFile]
    strays: list[FoundFile]  # these fit the pattern too
    doubts: list[str] = field(default_factory=list)


def guess_pattern(
    root: Path, paths: Sequence[Path], markers: Markers | None, *, one_trial_each: bool = False
) -> PatternGuess:
    """Find a pattern for ``paths``, which count from ``root``.

    Without ``markers``, the files hold none that tell classes apart, so their names have to.
    """
    alike = _alike(paths)
    if all(_BCI2000.fullmatch(path.name) for path in alike):
        found = find_files(root, pattern := "*/" * (len(alike[0].parts) - 1) + _BCI2000_PATTERN)
        places = {file[1:4] for file in found}
        if {file.path for file in found} == {root / p for p in alike} and len(places) == len(found):
            return PatternGuess(pattern, found, [])
    guess = _fit(root, alike, markers, one_trial_each)
    if len({path.suffix.lower() for path in alike}) > 1 and (guess is None or guess.strays):
        usual = _commonest(alike, lambda path: path.suffix.lower())
        guess = _fit(root, usual, markers, one_trial_each)
    if guess is None:
        raise InputError(
            f"{root}: no one pattern fits the names {some(alike)}. Name the files as in "
            "sub-01_ses-1_run-1, or write the card's 'files' by hand."
        )
    return guess


def _commonest(paths: Sequence[Path], key: Callable[[Path], object]) -> list[Path]:
    keys = list(map(key, paths))
    best = Counter(keys).most_common(1)[0][0]
    return [path for path, its in zip(paths, keys, strict=True) if its == best]


def _alike(paths: Sequence[Path]) -> list[Path]:
    """One format of each recording, and no file whose name stands out from the rest."""
    formats = Counter(path.suffix.lower() for path in paths)
    once: dict[Path, Path] = {}
    for path in sorted(
        paths, key=lambda p: (-formats[p.suffix.lower()], p.suffix.lower() in _TABLES, p.suffix)
    ):
        once.setdefault(without_suffix(path), path)
    originals = [
        path
        for stem, path in once.items()
        if not ((copy := _COPY.fullmatch(stem.name)) and stem.parent / copy[1] in once)
    ]
    level = _commonest(sorted(originals, key=natural_key), lambda path: len(path.parts))
    # Folders named anna and P2 differ in outline, and the files in them may still agree.
    for shape in (outline, lambda path: outline(path)[-1:]):
        usual = _commonest(level, shape)
        share, numbers = len(usual) / len(level), "".join(shape(usual[0])).count("n")
        if numbers and (share >= 0.75 or (shape(usual[0])[-1].count("n") > 1 and share > 0.5)):
            return usual
    return level


def _fit(
    root: Path, paths: list[Path], markers: Markers | None, one_trial_each: bool
) -> PatternGuess | None:
    doubts: list[str] = []
    pieces = line_up(paths) if one_trial_each else _part_numbers(line_up(paths), doubts)
    slots = [piece for piece in pieces if isinstance(piece, Slot)]
    if one_trial_each:
        _cue_trials(slots)
    _assign(slots, named_tasks=markers is None)
    doubts += _disagreements(slots, paths)
    pieces = name_lone_subject(pieces, len(paths))
    slots = [piece for piece in pieces if isinstance(piece, Slot)]
    suffixes = {path.name[len(without_suffix(path).name) :].lower() for path in paths}
    pieces.append(suffixes.pop() if len(suffixes) == 1 else ".*")
    if apart := _kept_apart(slots, paths, markers):
        kept, doubt = apart
        guess = _fit(root, kept, markers, one_trial_each)
        return guess and replace(guess, doubts=[doubt, *guess.doubts])
    fields = {slot.field: list(map(as_label, slot.values)) for slot in slots if slot.field}
    meant = {
        root / path: {name: values[row] for name, values in fields.items()}
        for row, path in enumerate(paths)
    }
    for widths in (False, True):
        pattern = _pattern(pieces, widths)
        try:
            found = find_files(root, pattern, set(fields.get("task", ())))
        except InputError:
            continue
        files = [file for file in found if file.path in meant]
        read = {file.path: {name: getattr(file, name) for name in fields} for file in files}
        if read == meant:
            strays = [file for file in found if file.path not in meant]
            return PatternGuess(
                pattern, files, strays, [*doubts, *_guesses_to_check(pieces, len(paths))]
            )
    return None


def _part_numbers(pieces: list[str | Slot], doubts: list[str]) -> list[str | Slot]:
    """Part a lone number such as 0103 into subject 01 and session 03."""
    numbers = [p for p in pieces if isinstance(p, Slot) and p.kind == "number"]
    if len(numbers) != 1 or numbers[0].width not in (3, 4) or numbers[0].certain:
        return pieces
    (slot,) = numbers
    heads, tails = [v[:-2] for v in slot.values], [v[-2:] for v in slot.values]
    if len(set(tails)) == 1 or not all(map(int, heads + tails)) or int(max(tails)) > 20:
        return pieces
    example = f"{slot.values[0]} (subject {heads[0]}, session {tails[0]})"
    if min(heads) != "01" or len(set(tails)) == len(slot.distinct):
        doubts.append(
            f"Each number is read whole. If it joins two, as in {example}, one person counts as "
            f"several: write {{subject:{len(heads[0])}}}{{session:2}} in 'files'."
        )
        return pieces
    doubts.append(
        f"Each number is read as two, as in {example}. If the whole number is the person, "
        f"different people count as one: write {{subject:{slot.width}}} in 'files'."
    )
    at = next(index for index, piece in enumerate(pieces) if piece is slot)
    halves = [
        replace(slot, values=heads, cue="subject", certain=True),
        replace(slot, values=tails, cue="session", certain=True),
    ]
    return [*pieces[:at], *halves, *pieces[at + 1 :]]


def _cue_trials(slots: list[Slot]) -> None:
    """Where a file is one trial, the name's most varied part counts trials, and not people."""
    varied = [slot for slot in slots if slot.varies]
    counters = [s for s in varied if s.cue in (None, "run") and s.kind != "word"]
    if not counters:
        return
    counter = max(reversed(counters), key=lambda slot: len(slot.distinct))
    counter.cue, counter.certain = "run", True
    uncued = [slot for slot in varied if not slot.cue and slot.kind not in ("date", "time")]
    if uncued and not any(slot.cue == "task" or slot.kind == "word" for slot in varied):
        uncued[-1].cue = "task"  # classes that go by numbers


def _follows(slot: Slot, others: Sequence[Slot]) -> bool:
    """Whether ``others`` settle the slot's value, so that it tells no files apart."""
    rows = [tuple(other.values[row] for other in others) for row in range(len(slot.values))]
    return len(set(rows)) == len(set(zip(rows, slot.values, strict=True)))


def _assign(slots: list[Slot], named_tasks: bool) -> None:
    taken: dict[str, Slot] = {}

    def give(slot: Slot, *choices: str) -> None:
        slot.field = next((name for name in choices if name not in taken), None)
        if slot.field:
            taken[slot.field] = slot

    for slot in sorted(slots, key=lambda slot: not slot.certain):
        if slot.cue and (named_tasks or slot.cue != "task"):
            twin = taken.get(slot.cue)
            if twin and [*map(as_label, twin.values)] == [*map(as_label, slot.values)]:
                slot.field = twin.field
            else:
                give(slot, slot.cue)
    free = [slot for slot in slots if not slot.field and slot.varies]
    words = [slot for slot in free if slot.kind == "word"]
    if named_tasks and words and "task" not in taken:
        # In "anna/left", the person comes first.
        give(words[-1], "task")
    names = [s for s in free if not s.field and s.kind not in ("date", "time") and not s.certain]
    names = [slot for slot in names if not all(map(_OCCASIONS.fullmatch, slot.distinct))]
    if names:
        give(names[0], "subject")
    for slot in free:
        if slot.field or _follows(slot, list(taken.values())):
            continue
        occasion = slot.kind == "date" or all(map(_OCCASIONS.fullmatch, slot.distinct))
        if occasion or slot.in_folder or slot.cue == "subject":
            give(slot, "session")
        elif slot.kind != "time" and not all(_follows(s, [*taken.values(), slot]) for s in free):
            if slot.kind == "number":
                give(slot, "session")
        else:
            give(slot, "run" if "run" not in taken else "session")
    if not all(_follows(slot, list(taken.values())) for slot in slots):
        for slot in slots:  # the files of a session are then numbered as its runs
            slot.field = None if slot.field == "run" else slot.field


def _disagreements(slots: list[Slot], paths: list[Path]) -> list[str]:
    """Find the few paths that do not repeat their subject or session as the others do."""
    doubts = []
    for slot, echo in permutations(slots, 2):
        if (
            slot.field in ("subject", "session")
            and echo.field != "run"
            and echo.cue in (None, slot.field)
        ):
            rows = zip(paths, slot.values, echo.values, strict=True)
            odd = [p.as_posix() for p, a, b in rows if as_label(a).lower() != as_label(b).lower()]
            if slot.in_folder and 0 < len(odd) < len(paths) / 2:
                doubts.append(
                    f"Folder and file name disagree on the {slot.field} of {some(odd)}. The "
                    "folder's was taken. Move or rename any file that is misplaced."
                )
    return doubts


def _kept_apart(
    slots: list[Slot], paths: list[Path], markers: Markers | None
) -> tuple[list[Path], str] | None:
    """Keep one group of files where pooling all could mix different people or different tasks."""
    subject = next((slot for slot in slots if slot.field == "subject"), None)
    above = slots[: slots.index(subject)] if subject else []
    for slot in slots:
        groups: dict[str, list[Path]] = {value: [] for value in slot.distinct}
        for value, path in zip(slot.values, paths, strict=True):
            groups[value].append(path)
        if len(groups) == 1 or slot.field in ("subject", "task"):
            continue
        held = {
            value: sum(((markers or {}).get(path, Counter()) for path in its), Counter[str]())
            for value, its in groups.items()
        }
        best = max(groups, key=lambda value: (held[value].total(), len(groups[value])))
        taken = f"so only '{best}' was taken"
        if slot.cue == "task" and any(held[best] & held[v] for v in groups if v != best):
            return groups[best], (
                f"The tasks {some(groups)} share markers, which may mean something else in each, "
                f"{taken}. Make a card for each by changing '{best}' in 'files'."
            )
        occasion = slot.cue or slot.kind in ("date", "time")
        occasion = occasion or all(map(_OCCASIONS.fullmatch, groups))
        if subject and slot in above and not occasion and not _follows(slot, [subject]):
            return groups[best], (
                f"The same subject names occur under {some(groups)} and may be different people, "
                f"{taken}. If they are the same, write {{session}} for '{best}' in 'files'. "
                f"If '{best}' is a person, write {{subject}} there, and {{session}} after it."
            )
    return None


def _pattern(pieces: list[str | Slot], widths: bool) -> str:
    text = ""
    for piece, after in zip(pieces, [*pieces[1:], ""], strict=True):
        if isinstance(piece, str):
            text += re.sub(r"[{}\\]", "*", piece)
        elif piece.field is None:
            text += "*" if piece.varies else piece.values[0]
        else:
            needed = widths or isinstance(after, Slot) or piece.kind in ("date", "time")
            width = f":{piece.width}" if needed and piece.width else ""
            text += f"{{{piece.field}{width}}}"
    return re.sub(r"\*(?:[-_. ]*\*)+", "*", text)


def _guesses_to_check(pieces: list[str | Slot], n_files: int) -> list[str]:
    slots = [piece for piece in pieces if isinstance(piece, Slot)]
    subject = next((slot for slot in slots if slot.field == "subject"), None)
    # A leading S is a subject; in "anna_S2" it may be a session.
    plain = subject and subject.cue and (subject.certain or pieces[1] is subject)
    doubts = []
    if (subject is None or not (subject.cue or subject.varies)) and n_files > 1:
        cause = "Only one folder names a person" if subject else "No name tells who was recorded"
        doubts.append(
            f"{cause}, so all {n_files} files are taken as one person's. "
            "If they are not, put each person's files in a folder of their own, and import again."
        )
    elif subject and subject.varies and not plain:
        doubts.append(
            f"{some(subject.distinct)} are taken as different people. If they are one person's "
            "days or runs, write {session} or {run} for {subject} in 'files'."
        )
    spellings = Counter(map(as_label, subject.distinct if subject else ()))
    if twice := [label for label, count in spellings.items() if count > 1]:
        doubts.append(
            f"Subject {some(twice)} is written with and without leading zeros, and taken as one "
            "person. If they are two, rename one."
        )
    taken = [slot for slot in slots if slot.field]
    for slot in slots:
        if not slot.varies or (slot.cue and slot.field == slot.cue) or slot.kind == "time":
            continue
        if slot.field in ("session", "run") and slot.kind != "date":
            doubts.append(
                f"{some(slot.distinct)} are taken as {slot.field}s of one person, with the same "
                "tasks. A session is a day; a run is a recording within it."
            )
        elif slot.field is None and not _follows(slot, taken):
            doubts.append(
                f"Files that differ in {some(slot.distinct)} are pooled as one person's runs. "
                "If they are other people or other tasks, replace the * in 'files'."
            )
    return doubts

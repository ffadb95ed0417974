"""From a folder of recordings to a card that runs as it stands."""

import math
import os
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._files import write_text
from mibench._labels import natural_key
from mibench._yaml import parse_yaml, validate
from mibench.data._card import Card, read_card
from mibench.data._epochs import find_epochs
from mibench.data._source import FileSource, simulated_marks
from mibench.data.survey._draft import Draft, some
from mibench.data.survey._folder import Survey, survey_folder
from mibench.data.survey._guess_pattern import PatternGuess, guess_pattern
from mibench.data.survey._tasks import guess_slices, guess_window, sort_markers, write_tasks

_WORKED_OUT_FOR_EACH = ("arrays", "unit")  # file, where a card does not give them
_FOR_SOME_FILES = ("labels",)
_REASONS = {
    "events": "A table beside each recording.",
    "labels": "The classes of the cues that do not show theirs.",
    "marker_column": "Of several that could hold the markers, the likeliest.",
    "arrays": "As stored in the files.",
}


def import_folder(folder: Path, out: Path, overwrite: bool, sfreq: float | None = None) -> Draft:
    """Write a card for ``folder`` to ``out``, and warn of what its reader has to check."""
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise InputError(f"{sfreq} is no sampling rate. Give the samples in a second, as in 250.")
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Give the folder that holds the recordings.")
    if out.suffix.lower() not in (".yaml", ".yml") or out.is_dir():
        raise InputError(f"{out} is no name for a card. Give a file name that ends in .yaml.")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out} is already there. Choose another name, or pass --overwrite.")
    root = folder.resolve()
    draft = _draft(root, sfreq)
    draft.set("name", root.name or "Recordings")
    try:
        place = Path(os.path.relpath(root, out.parent.resolve())).as_posix()
    except ValueError:  # another drive
        place = root.as_posix()
    draft.set("root", f"./{place}" if place.startswith("~") else place, "From this card's folder.")
    _verify(draft, folder, (out.parent / place).resolve())
    try:
        write_text(out, draft.text())
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another.") from None
    for doubt in draft.doubts:
        warnings.warn(doubt, MibenchWarning, stacklevel=3)
    return draft


def _draft(root: Path, sfreq: float | None) -> Draft:
    survey, draft = survey_folder(root, sfreq), Draft()
    if not survey.timelines:
        raise _unreadable(root, survey)
    tasks, _ = sort_markers(list(survey.timelines.values()))
    held = {
        path: Counter(text for text in line.texts if text in tasks)
        for path, line in survey.timelines.items()
    }
    if len(tasks) > 1:
        guess = guess_pattern(root, survey.paths, held)
    else:
        short = all(line.is_one_trial for line in survey.timelines.values())
        guess = guess_pattern(root, survey.paths, None, one_trial_each=short)
    used = [file.path.relative_to(root) for file in guess.files]
    read = [path for path in used if path in survey.timelines]
    timelines = [survey.timelines[path] for path in read]
    _write_files(draft, guess, survey, root)
    named = Counter(file.task for file in guess.files if file.task)
    tasks, unused = sort_markers(timelines)
    # One unbroken file for each name is as likely a person each, and could not be scored.
    cut = all(line.already_cut and not line.is_one_trial for line in timelines)
    repeated = len(named) < named.total() or cut
    if len(named) > 1 and timelines and repeated:
        draft.reasons["tasks"] = "Each file's name gives its task."
        draft.doubts.append(
            f"No markers tell tasks apart, so {some(named)} in the files' names are taken as "
            "tasks. If they are people, this card is wrong: name the 'events' or 'marker_column'."
        )
        write_tasks(draft, named, {}, "files")
        guess_slices(draft, timelines)
    elif len(tasks) > 1:
        draft.reasons["tasks"] = "Name: marker. Rename the tasks, as in 'left_hand: T1'."
        if unused:
            others = some(sorted(unused, key=natural_key))
            draft.doubts.append(f"Not taken as tasks: {others}. Uncomment any that is one.")
        _choose_runs(draft, guess)
        if runs := draft.values.get("runs"):
            kept = {file.path.relative_to(root) for file in guess.files if file.run in runs}
            draft.reasons["runs"] += f" They are {len(kept)} of the files."
            counts = sum((held[path] for path in read if path in kept), Counter[str]()) & tasks
            tasks = counts if len(counts) > 1 else tasks
        write_tasks(draft, tasks, unused, "markers")
        guess_window(draft, timelines, tasks, unused)
    else:
        found = Counter(text for line in timelines for text in line.texts).most_common()
        said = (text for path in read[:1] for text in (*survey.remarks[path], *survey.notes[path]))
        remarks = "".join(f" {text}" for text in said)
        raise InputError(
            f"{root}: neither markers nor file names tell two tasks apart. Markers found: "
            f"{some(f'{text} ({n})' for text, n in found) or 'none'}. Write a card that names the "
            "'tasks', and the 'marker_column' or 'events' that holds them."
            f"{remarks}{_first_lines(root, survey.paths)}"
        )
    _write_reading(draft, survey, read)
    if len(read) < len(used):
        draft.doubts.append(
            f"Only {len(read)} of {len(used)} files were read. 'mibench inspect' on this card "
            "reads all, and lists the markers that no task uses."
        )
    if simulated_marks(root, [file.path for file in guess.files]) or _has_simulated_card(root):
        draft.set("simulated", True, "These recordings are simulated. Keep this line.")
    return draft


def _unreadable(root: Path, survey: Survey) -> InputError:
    first = next(iter(survey.faults.values()))
    return InputError(
        f"No recording under {root} can be read as it stands. {first}"
        f"{_first_lines(root, list(survey.faults))}"
    )


def _first_lines(root: Path, paths: list[Path]) -> str:
    """As much of a card as the files' names show, for one that has to be written by hand."""
    draft = Draft()
    try:
        draft.set("files", guess_pattern(root, paths, {}).pattern)
    except InputError:
        return ""
    draft.set("name", root.name or "Recordings")
    draft.set("root", root.as_posix())
    return f"\nA card for these files starts with:\n{draft.guesses().rstrip()}"


def _write_files(draft: Draft, guess: PatternGuess, survey: Survey, root: Path) -> None:
    files, strays = guess.files, guess.strays
    subjects = list(dict.fromkeys(file.subject for file in files))
    sessions = {(file.subject, file.session) for file in files}
    reason = f"{len(files)} file(s), {len(sessions)} session(s), {len(subjects)} subject(s): "
    draft.set("files", guess.pattern, f"{reason}{some(subjects)}.")
    draft.doubts += guess.doubts
    for name in ("subject", "session", "run"):
        meant = sorted({getattr(file, name) for file in files}, key=natural_key)
        if any(getattr(file, name) not in meant for file in strays):
            draft.set(f"{name}s", meant, "Listed, since other files fit the pattern too.")
            strays = [file for file in strays if getattr(file, name) in meant]
    if strays:
        names = some(file.path.relative_to(root) for file in strays)
        draft.doubts.append(f"These also fit 'files', and will be read: {names}. Move them away.")
    taken = {file.path for file in files + strays}
    if left := [path for path in survey.paths if root / path not in taken]:
        draft.doubts.append(f"Recordings that this card leaves out: {some(left)}.")
    if survey.faults:
        first = next(iter(survey.faults.values()))
        draft.doubts.append(
            f"Not readable as recordings: {some(survey.faults)}. If they are meant to be: {first}"
        )


def _write_reading(draft: Draft, survey: Survey, read: list[Path]) -> None:
    """A card reads all its files in one way, so they have to agree on it."""
    logged = any("events" in survey.keys[path] for path in read)
    for key in dict.fromkeys(key for path in read for key in survey.keys[path]):
        paths = [path for path in read if key not in _FOR_SOME_FILES or key in survey.keys[path]]
        first = survey.keys[paths[0]].get(key)
        odd = next((path for path in paths if survey.keys[path].get(key) != first), None)
        if odd is None and first is not None:
            draft.set(key, first, _REASONS.get(key, ""))
        elif odd and key not in _WORKED_OUT_FOR_EACH and (key != "marker_column" or logged):
            raise InputError(
                f"{paths[0]} and {odd} differ in '{key}' ({first or 'none'} and "
                f"{survey.keys[odd].get(key) or 'none'}), and a card has one. Save them alike, or "
                "import them from separate folders."
            )
    if left_out := {name: why for path in read for name, why in survey.left_out[path].items()}:
        shown = listed((f"{name} ({why})" for name, why in left_out.items()), 24)
        draft.reasons["channel_types"] = f"Not used as EEG: {shown}. 'channel_types' overrides."
    remarks: dict[str, list[Path]] = {}
    for path in read:
        for remark in survey.remarks[path]:
            remarks.setdefault(remark, []).append(path)
    draft.doubts += [f"{some(paths)}: {remark}" for remark, paths in list(remarks.items())[:5]]


def _choose_runs(draft: Draft, guess: PatternGuess) -> None:
    """Runs that few subjects have are often of another kind, with the same markers."""
    runs: dict[str, set[str]] = {}
    for file in guess.files:
        if file.run and file.run.isdecimal():
            runs.setdefault(file.subject, set()).add(file.run)
    every = sorted(set().union(*runs.values()), key=natural_key)
    shared = [run for run in every if all(run in its for its in runs.values())]
    doubt = "All runs are pooled, but the files cannot say if a marker means the same in each."
    if len(every) < 2:
        named = {file.run for file in guess.files if file.run}
        if len(named) > 1 and any(letter.isalpha() for run in named for letter in run):
            draft.doubts.append(
                f"{doubt} If its meaning changes, list those of one kind in 'runs'."
            )
        return
    extra = some(run for run in every if run not in shared)
    if shared and 0 < sum(len(its) > len(shared) for its in runs.values()) <= len(runs) / 2:
        draft.set("runs", shared, "The runs that every subject has.")
        draft.doubts.append(
            f"Only some subjects have run {extra}, where a marker may mean something else, so "
            "these are left out. To pool them with the others, delete 'runs'."
        )
        return
    if shared != every:
        doubt += f" Only some subjects have run {extra}."
    example = ", ".join(shared if shared and shared != every else every[::2])
    draft.doubts.append(
        f"{doubt} If its meaning changes, keep runs of one kind, as in 'runs: [{example}]'."
    )


def _has_simulated_card(root: Path) -> bool:
    for path in root.glob("*.y*ml"):
        with suppress(InputError):
            card = read_card(path)
            if card.simulated and card.root == root:
                return True
    return False


def _verify(draft: Draft, folder: Path, root: Path) -> None:
    """Read the card's text back, and find a trial with it."""
    try:
        content, lines = parse_yaml(draft.text(), "the card")
        card = validate(Card, content | {"root": root}, "the card", lines)
        source = FileSource(card)
    except InputError as error:
        raise InputError(f"{folder}: no working card could be guessed. {error}") from None
    cause = "No trial fits in the recordings. Write the card by hand."
    for subject in source.subjects:
        try:
            for recording in source.recordings(subject, card.tasks):
                if find_epochs(recording, card, card.tasks, card.window).kept:
                    return
        except InputError as error:
            cause = str(error)
    raise InputError(
        f"{folder}: no working card could be guessed. {cause} "
        f"The guess was:\n{draft.guesses().rstrip()}"
    )

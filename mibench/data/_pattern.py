"""Finding a card's files, and the subject, session, run and task in their paths."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError, unknown
from mibench._labels import as_label, natural_key

FIELDS = ("subject", "session", "run", "task")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*)")
# A field ends with its word or its number: "S{subject}*" reads S12 and S12R4 as subject 12.
_WORD_END = r"(?:(?<=[0-9])(?![0-9])|(?!(?<=[^\W_])[^\W_]))"
#: The recordings that are folders.
FOLDER_SUFFIXES = (".mff", ".mefd", ".ds")
#: The endings of the files that are read through a main file of the same name.
COMPANIONS = {
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".ahdr": (".eeg", ".dat", ".amrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".cdt.hpi"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".eeg": (".21e", ".log", ".pnt"),
    ".data": (".head",),
    ".cnt": (".evt", ".seg"),
}
_NOT_RECORDINGS = (".md", ".yaml", ".yml")
_SIDECAR = re.compile(
    r"(?i)(.*[-_. ])?(events?|markers?|triggers?|channels|electrodes|scans|sessions|participants)"
    r"\.(csv|tsv|txt)(\.gz)?|.*\.json"
)


class FoundFile(NamedTuple):
    """A file, and what its path says. ``run`` is ``None`` if the pattern has no such field."""

    path: Path
    subject: str
    session: str
    run: str | None
    task: str | None


def find_files(root: Path, pattern: str, tasks: Collection[str] = ()) -> list[FoundFile]:
    """List the files under ``root`` that fit ``pattern``, in natural order.

    ``tasks`` are the spellings that ``{task}`` is expected to have.
    """
    if not root.is_dir():
        raise InputError(f"{root}: no such folder. Correct the card's 'root', or pass --root.")
    parts = [part for part in re.split(r"[/\\]", pattern) if part not in ("", ".")]
    top = Path("/") if pattern.startswith("/") else root
    found = [
        FoundFile(
            path,
            fields.get("subject", "1"),
            fields.get("session", "0"),
            fields.get("run"),
            fields.get("task"),
        )
        for path, fields in _walk(top, parts, {}, tasks)
        if path.suffix.lower() not in _NOT_RECORDINGS
    ]
    present = {file.path for file in found}
    # A header's companions are read with it, and are no runs of their own.
    found = [file for file in found if present.isdisjoint(main_files(file.path))]
    # So are tables of events, unless the pattern asks for nothing else.
    found = [file for file in found if not is_sidecar(file.path)] or found
    if not found:
        raise InputError(
            f"No files under {root} match '{pattern}'. {_examples(root)} "
            "Correct 'files' or 'root', or name the folder with --root."
        )
    return sorted(found, key=lambda file: [*map(natural_key, (*file[1:4], file.path))])


def main_files(path: Path) -> list[Path]:
    """The files through which this one would be read, if they were there."""
    return [
        path.with_name(path.name[: -len(ending)] + spelling)
        for main, endings in COMPANIONS.items()
        for ending in endings
        if path.name.lower().endswith(ending)
        for spelling in (main, main.upper())
    ]


def is_sidecar(path: Path) -> bool:
    """Whether a file is named as one that describes a recording."""
    return bool(_SIDECAR.fullmatch(path.name))


def _walk(
    folder: Path, parts: list[str], fields: dict[str, str], tasks: Collection[str]
) -> Iterator[tuple[Path, dict[str, str]]]:
    if not parts:
        yield folder, fields
    elif parts[0] == "..":
        yield from _walk(folder.parent, parts[1:], fields, tasks)
    elif folder.is_dir():
        readings, names = _compile(parts[0], tasks)
        for path in _visible(folder):
            if parts[0] == "**":
                if _holds_recordings(path) and not path.is_symlink():
                    yield from _walk(path, parts, fields, tasks)
            elif match := next(filter(None, (r.fullmatch(path.name) for r in readings)), None):
                known = dict(fields)
                values = zip(names, map(as_label, match.groups()), strict=True)
                if all(known.setdefault(name, value) == value for name, value in values):
                    yield from _walk(path, parts[1:], known, tasks)
        if parts[0] == "**":
            yield from _walk(folder, parts[1:], fields, tasks)


def _compile(part: str, tasks: Collection[str]) -> tuple[list[re.Pattern[str]], list[str]]:
    """The readings of one part of a pattern, the likeliest first, and the fields that they give."""
    tokens = _TOKEN.split(part)
    pieces, names = [re.escape(token) for token in tokens], []
    spelled = {}
    for index in range(1, len(tokens), 2):
        token, text, rest = tokens[index], tokens[index + 1], tokens[index + 2 :]
        if token == "*":
            pieces[index] = ".*?"
            continue
        name, _, width = token[1:-1].lower().partition(":")
        if name not in FIELDS:
            raise InputError(f"files: {unknown('field', name, FIELDS)}")
        if width and not width.isdecimal():
            raise InputError(f"files: write the width in {token} as in {{{name}:2}}.")
        names.append(name)
        end = "" if text else _WORD_END
        pieces[index] = f"(.{{{int(width)}}})" if width else f"(.+?){end}"
        if name == "task" and rest and tasks and not width:
            # Only the card can tell that the task in "left_hand_1" does not end at the first "_".
            known = "|".join(map(re.escape, sorted(tasks, key=len, reverse=True)))
            spelled[index] = f"((?i:{known})){end}"
    readings = ["".join(spelled.get(n, piece) for n, piece in enumerate(pieces)), "".join(pieces)]
    # The pattern's own case comes first, or the "r" of SmarkR1 would end {subject} in S{subject}R*.
    return [re.compile(text, case) for text in readings for case in (0, re.IGNORECASE)], names


def _holds_recordings(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES


def _visible(folder: Path) -> list[Path]:
    try:
        paths = list(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}).") from None
    return [path for path in paths if not path.name.startswith((".", "__MACOSX"))]


def _examples(root: Path) -> str:
    names: list[str] = []
    folders = [root]
    for folder in folders:
        for path in sorted(_visible(folder)):
            if _holds_recordings(path):
                folders.append(path)
            elif path.suffix.lower() not in _NOT_RECORDINGS:
                names.append(path.relative_to(root).as_posix())
        if len(names) >= 3 or len(folders) > 1000:
            break
    return f"It holds, for example: {', '.join(names[:3])}." if names else "It holds no recordings."

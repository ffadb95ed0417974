"""Finding a card's files, and the subject, session, run and task in their paths."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mibench._errors import InputError, unknown
from mibench._labels import as_label, natural_key

FIELDS = ("subject", "session", "run", "task")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*)")


class FoundFile(NamedTuple):
    """A file, and what its path says. ``run`` is ``None`` if the pattern has no such field."""

    path: Path
    subject: str
    session: str
    run: str | None
    task: str | None


def find_files(root: Path, pattern: str) -> list[FoundFile]:
    """List the files under ``root`` that fit ``pattern``, in natural order."""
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
        for path, fields in _walk(top, parts, {})
    ]
    if not found:
        raise InputError(
            f"No files under {root} match '{pattern}'. {_examples(root)} Correct 'files' or 'root'."
        )
    return sorted(found, key=lambda file: [*map(natural_key, (*file[1:4], file.path))])


def _walk(
    folder: Path, parts: list[str], fields: dict[str, str]
) -> Iterator[tuple[Path, dict[str, str]]]:
    if not parts:
        yield folder, fields
    elif parts[0] == "..":
        yield from _walk(folder.parent, parts[1:], fields)
    elif folder.is_dir():
        expression, names = _compile(parts[0])
        for path in _visible(folder):
            if parts[0] == "**":
                if path.is_dir() and not path.is_symlink():
                    yield from _walk(path, parts, fields)
            elif match := expression.fullmatch(path.name):
                known = dict(fields)
                values = zip(names, map(as_label, match.groups()), strict=True)
                if all(known.setdefault(name, value) == value for name, value in values):
                    yield from _walk(path, parts[1:], known)
        if parts[0] == "**":
            yield from _walk(folder, parts[1:], fields)


def _compile(part: str) -> tuple[re.Pattern[str], list[str]]:
    expression, names = "", []
    for index, token in enumerate(_TOKEN.split(part)):
        if index % 2 == 0:
            expression += re.escape(token)
        elif token == "*":
            expression += ".*?"
        else:
            name, _, width = token[1:-1].lower().partition(":")
            if name not in FIELDS:
                raise InputError(f"files: {unknown('field', name, FIELDS)}")
            if width and not width.isdigit():
                raise InputError(f"files: write the width in {token} as in {{{name}:2}}.")
            names.append(name)
            # A field never ends inside a number: "S{subject}*" must not read S12 as subject 1.
            expression += f"(.{{{int(width)}}})" if width else r"(.+?)(?!(?<=[^\W_])[^\W_])"
    # Letters may follow a field where the pattern itself spells them, as in S{subject}R{run}.
    expression = re.sub(
        re.escape(r"(?!(?<=[^\W_])[^\W_])") + r"(?=[^\W_])", lambda _: "", expression
    )
    return re.compile(expression, re.IGNORECASE), names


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
            if path.is_dir():
                folders.append(path)
            elif path.suffix.lower() not in (".md", ".yaml", ".yml"):
                names.append(path.relative_to(root).as_posix())
        if len(names) >= 3 or len(folders) > 1000:
            break
    return f"It holds, for example: {', '.join(names[:3])}." if names else "It holds no recordings."

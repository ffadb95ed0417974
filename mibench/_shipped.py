"""The cards and plans that come with the package."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).parent


def shipped_folder(name: str) -> Path:
    """A top-level folder of the repository; a wheel carries it inside the package."""
    inside = _PACKAGE / "_shipped_files"
    return (inside if inside.is_dir() else _PACKAGE.parent) / name


def shipped(name: str) -> dict[str, Path]:
    """The built-in ``datasets`` or ``evaluations``, by name."""
    return {path.stem: path for path in sorted(shipped_folder(name).glob("*.yaml"))}


def descriptions(name: str) -> dict[str, str]:
    """Each built-in's one-line description, read without parsing the rest of its file."""
    found = {
        stem: re.search(r"(?m)^description: (.*)", path.read_text("utf-8"))
        for stem, path in shipped(name).items()
    }
    return {stem: match[1].strip("\"'") if match else "" for stem, match in found.items()}

"""A results folder's manifest, and the version of its format. This imports nothing heavy."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mibench._errors import InputError
from mibench._files import digest, require_readable, write_text

FORMAT = 1


def write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    """Write it, whole or not at all."""
    write_text(path, json.dumps(manifest, indent=1, ensure_ascii=False))


def read_manifest(folder: Path, damaged_ok: bool = False) -> dict[str, Any]:
    """Read a manifest whose format this version knows."""
    path = folder / "manifest.json"
    require_readable(path)
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        found = manifest["format"]
    except (OSError, ValueError, KeyError, TypeError):
        if damaged_ok:
            return {}
        raise InputError(f"{path} is damaged, or is not mibench's. Use another folder.") from None
    # A later version may number its formats otherwise, and that is no damage to write over.
    if not isinstance(found, int) or found > FORMAT:
        raise InputError(
            f"{folder} holds results of format {found}, and this mibench knows "
            f"formats up to {FORMAT}. Upgrade mibench, or use another folder."
        )
    return manifest


def distinct(entries: Iterable[Any]) -> list[Any]:
    """Drop the repeats among values that JSON can hold."""
    return list({digest(entry): entry for entry in entries}.values())

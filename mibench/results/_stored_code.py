"""Users' source in a results folder: each set of files lies in a folder named by its hash."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mibench._files import digest
from mibench.pipelines._as_source import Code
from mibench.pipelines._user_code import Packed

PROVENANCE = "provenance"
#: Sets of files, by the name of their folder.
Sources = dict[str, Packed]

_FOLDER = re.compile("[0-9a-f]{12}")


def record(code: Code, sources: Sources) -> dict[str, Any]:
    """Add the files to ``sources``, and give what the manifest says of them."""
    hashes = {name: _sha256(content) for name, content in code.files}
    folder = digest(hashes)[:12]
    sources[folder] = code.files
    return {"folder": folder, "start": code.start, "sha256": hashes}


def records_in(manifest: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Those of the pipelines, of their parameters that are objects, and of the splitters."""
    for entry in (*manifest.get("pipelines", ()), *manifest["plan"].get("conditions", ())):
        yield from filter(None, map(entry.get, ("files", "params_files", "splitter")))


def start_of(entry: Mapping[str, Any]) -> str | None:
    """``FILE.py:OBJECT`` or a YAML file, counted from the folder of provenance."""
    return f"code/{entry['folder']}/{entry['start']}" if entry["start"] else None


def read_sources(folder: Path, manifest: Mapping[str, Any]) -> Sources:
    """Read the files that the manifest lists, as they are now."""
    sources: Sources = {}
    for entry in records_in(manifest):
        if _FOLDER.fullmatch(entry["folder"]):
            place = (folder / PROVENANCE / "code" / entry["folder"]).resolve()
            # Only what lies inside, since a merge copies it, and the folder may be a stranger's.
            inside = [n for n in entry["sha256"] if _is_inside(n) and (place / n).is_file()]
            own = [n for n in inside if (place / n).resolve().is_relative_to(folder.resolve())]
            sources[entry["folder"]] = tuple((name, (place / name).read_bytes()) for name in own)
    return sources


def edited_files(entry: Mapping[str, Any], sources: Sources) -> list[str]:
    """Those that are missing, or no longer have their hash."""
    present = {name: _sha256(content) for name, content in sources.get(entry["folder"], ())}
    return [name for name, sha256 in entry["sha256"].items() if present.get(name) != sha256]


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _sha256(content: bytes) -> str:
    """Line ends do not count: Git changes them on Windows."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()

"""A record of all that a finished run depended on, so that repeating it need load nothing.

It only ever spares work. At any doubt the run takes its usual course, in which the store goes
by content. This module imports nothing heavy.
"""

import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mibench._errors import FileInUseError, InputError
from mibench._files import digest
from mibench._shipped import shipped_folder
from mibench.engine._store import Store
from mibench.results._manifest import read_manifest, write_manifest

_PACKAGE = Path(__file__).parents[1]
_MOST_NAMES = 20_000
_TABLES = ("scores.csv", "predictions.parquet", "fits.parquet", "manifest.json")
_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000  # how finely file systems tell the time


@dataclass(frozen=True)
class Inputs:
    """The state of some files, and of the names under some folders."""

    files: dict[str, list[int] | None]
    trees: dict[str, str | None]
    tables: list[list[int] | None] = field(default_factory=list)  # as this run wrote them

    @classmethod
    def of(cls, files: Iterable[Path], trees: Iterable[Path], out: Path, since: int) -> Self | None:
        """Record them, with the code, unless one may have changed after the time ``since``."""
        code = [*_PACKAGE.rglob("*.py"), *(_PACKAGE / "report" / "templates").iterdir()]
        code += (_PACKAGE / "report" / "sections").glob("*.html")
        code += [path for n in ("datasets", "evaluations") for path in shipped_folder(n).iterdir()]
        # Installing or upgrading a package changes the folder that holds it.
        code += [Path(entry) for entry in sys.path if entry.endswith("-packages")]
        inputs = cls(
            {str(path.absolute()): _state(path) for path in (*files, *code)},
            {str(tree): _names(tree, out) for tree in trees},
        )
        changed = [state[2] for state in inputs.files.values() if state]
        recent = any(at > since - (_TICK_NS if at % 10**9 else _COARSE_TICK_NS) for at in changed)
        return None if recent or None in inputs.trees.values() else inputs

    def having_written(self, out: Path) -> Self:
        """Add the state of the tables, while the run still holds the folder."""
        return replace(self, tables=[_state(out / name) for name in _TABLES])

    def unchanged(self, out: Path) -> bool:
        """Whether all is as it was recorded."""
        return all(_state(path) == state for path, state in self.files.items()) and all(
            _names(Path(tree), out) == names for tree, names in self.trees.items()
        )


def keep(out: Path, request: Any, inputs: Inputs, printed: Any) -> None:
    """Note that ``request`` on ``inputs`` gave the folder as it is now, and printed this."""
    with suppress(OSError):
        content = {"request": _identity(request), "files": inputs.files, "trees": inputs.trees}
        content |= {"outputs": _outputs(out), "printed": printed}
        if inputs == inputs.having_written(out):  # else another run has been there since
            Store(out / "store").put("receipt", "latest", content)


def repeat(out: Path, request: Any) -> tuple[Any, dict[str, int]] | None:
    """If nothing has changed, count the cells as reused, and give what was printed with them."""
    try:
        read_manifest(out)
    except InputError:
        return None  # not even the lock of a newer format's folder is touched
    kept = Store(out / "store").get("receipt", "latest")
    if not kept or kept["request"] != _identity(request):
        return None
    inputs = Inputs(kept["files"], kept["trees"])
    if not inputs.unchanged(out):
        return None
    from filelock import FileLock

    try:
        with FileLock(out / "store" / "lock", blocking=False):
            if kept["outputs"] != _outputs(out):
                return None
            manifest = json.loads((out / "manifest.json").read_bytes())
            cells = manifest["cells"]
            if cells["computed"]:
                cells |= {"reused": cells["reused"] + cells["computed"], "computed": 0}
                write_manifest(out / "manifest.json", manifest)
                keep(out, request, inputs.having_written(out), kept["printed"])
    except (OSError, FileInUseError):  # among them, that another run holds the folder
        return None
    return kept["printed"], cells


def _identity(request: Any) -> str:
    places = [str(Path.cwd()), os.environ.get("HOME"), str(_PACKAGE), sys.executable, *sys.path]
    return digest(repr(request), places)


def _outputs(out: Path) -> str:
    stored = sorted(
        path for kind in ("cells", "trials") for path in (out / "store" / kind).glob("*/*")
    )
    # The page also shows what an audit or a reproduction left in the folder.
    shown = {out / name for name in (*_TABLES, "index.html")} | set(out.glob("*.json"))
    shown |= set(out.glob("provenance/**/*.yaml"))
    return digest([_state(path) for path in (*sorted(shown), *stored)])


def _state(path: str | Path) -> list[int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    # Unlike the time of modification, that of the last change cannot be set back.
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _names(tree: Path, out: Path) -> str | None:
    names: list[str] = []
    for folder, folders, files in os.walk(os.path.realpath(tree), followlinks=True):
        folders[:] = sorted(n for n in folders if n[0] != "." and Path(folder, n) != out)
        names += sorted(f"{folder}/{name}" for name in files)
        names.append(folder)
        if len(names) + len(folders) > _MOST_NAMES:
            return None
    return digest(os.path.realpath(tree), names)

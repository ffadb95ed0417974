"""The local modules that a Python file imports, found without running it."""

import ast
import os
import sys
from collections.abc import Iterator
from pathlib import Path

#: These count by their version, and their files are not followed.
LIBRARIES = {
    *("numpy", "scipy", "sklearn", "pandas", "joblib", "numba", "mne", "pyriemann", "moabb"),
    *("torch", "skorch", "braindecode", "tensorflow", "keras", "jax", "xgboost", "lightgbm"),
}
_STANDARD_LIBRARY = Path(os.__file__).parent


def is_installed(path: Path) -> bool:
    """Whether the file belongs to an installed package, and so is not the user's own."""
    return "site-packages" in path.parts or "dist-packages" in path.parts


def local_files(path: Path, package: str = "") -> list[Path]:
    """A Python file, and those that it may import: local ones, or those of its ``package``."""
    found = [path] if path.is_file() else []
    for file in found:  # grows as it is read
        found += [new for new in dict.fromkeys(_imported_by(file, package)) if new not in found]
    return found


def _imported_by(path: Path, package: str) -> Iterator[Path]:
    if path.suffix != ".py":
        return
    top = path.parent
    while (top / "__init__.py").is_file():
        top = top.parent
    installed = is_installed(top)
    local = [entry for entry in map(Path, sys.path) if not entry.is_relative_to(_STANDARD_LIBRARY)]
    for level, dotted in _import_statements(path):
        first = dotted.partition(".")[0]
        if not level and (first in {*LIBRARIES, "mibench"} or (installed and first != package)):
            continue
        for root in [path.parents[level - 1]] if level else [top, *local]:
            if installed or not is_installed(root):
                target = root.joinpath(*dotted.split("."))
                candidates = (target.with_name(f"{target.name}.py"), target / "__init__.py")
                yield from filter(Path.is_file, candidates)


def _import_statements(path: Path) -> Iterator[tuple[int, str]]:
    """Each module that a file may import, even inside a function, with its count of dots."""
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for name in ("", *(alias.name for alias in node.names)):
                if dotted := f"{node.module or ''}.{name}".strip("."):
                    yield node.level, dotted

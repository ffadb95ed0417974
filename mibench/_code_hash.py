"""Hashes of mibench's own code, so that a stored result never outlives the code that made it."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from mibench._files import digest, file_digest

_PACKAGE = Path(__file__).parent
_NUMERICAL = ("numpy", "scipy", "scikit-learn", "mne", "pyriemann")


@cache
def code_hash(*parts: str) -> str:
    """Hash the source of some subpackages, of the shared modules, and libraries' versions."""
    paths = [*_PACKAGE.glob("_*.py"), *(_PACKAGE / part for part in parts)]
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return digest([file_digest(file) for file in sorted(files)], versions(*_NUMERICAL))


@cache
def versions(*distributions: str) -> dict[str, str]:
    """The versions of those that are installed."""
    installed = {}
    for name in distributions:
        try:
            installed[name] = version(name)
        except PackageNotFoundError:
            continue
    return installed

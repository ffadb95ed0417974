"""Loading a user's Python file, afresh whenever it or a module beside it has changed."""

import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from mibench._errors import InputError, unknown
from mibench._files import digest, file_digest

# By file: its module, and the hashes of the local modules that were imported with it.
_loaded: dict[Path, tuple[ModuleType, dict[str, tuple[Path, str]]]] = {}


def load_object(spec: str) -> Any:
    """Return the object that ``FILE.py:OBJECT`` or ``package.module:object`` names."""
    location, _, name = spec.rpartition(":")
    is_file = location.endswith(".py")
    if is_file and not Path(location).is_file():
        raise InputError(f"{location}: no such file. Check the pipeline's path.")
    try:
        module = _load_file(Path(location)) if is_file else importlib.import_module(location)
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == location]
        place = f"{location}, line {frames[-1].lineno}" if frames else location
        raise InputError(f"{place}: importing it raised {type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        defined = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{location}: {unknown('object', name, defined)}")
    return getattr(module, name)


def _load_file(path: Path) -> ModuleType:
    if path in _loaded:
        module, local = _loaded[path]
        if all(file.is_file() and file_digest(file) == old for file, old in local.values()):
            return module
        for name in local:
            sys.modules.pop(name, None)
    module = ModuleType(f"mibench_user_{digest(str(path))[:8]}")
    module.__file__ = str(path)
    before = set(sys.modules) - {module.__name__}
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    # Cached bytecode is trusted by size and second, which a quick edit can leave unchanged.
    setting, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = setting
    files = {
        n: Path(getattr(sys.modules[n], "__file__", None) or "") for n in {*sys.modules} - before
    }
    _loaded[path] = (
        module,
        {
            name: (file, file_digest(file))
            for name, file in files.items()
            if file.is_relative_to(path.parent) and "site-packages" not in file.parts
        },
    )
    return module

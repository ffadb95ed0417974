"""Loading a user's Python file, afresh whenever anything that it read has changed."""

import importlib
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from mibench._errors import InputError, unknown
from mibench._files import digest, file_digest
from mibench.pipelines._fingerprint import local_modules
from mibench.pipelines._imports import local_files
from mibench.pipelines._opened_files import OpenedFiles, hash_of_file, noting_files

Packed = tuple[tuple[str, bytes], ...]

# Each worker's tasks are pickled in a thread of their own, and all share cloudpickle's registry.
_registering = threading.RLock()


class _Loaded(NamedTuple):
    module: ModuleType
    files: dict[Path, str]  # the hashes of the local files that were imported with it
    neighbours: dict[str, ModuleType]
    opened: dict[str, str]  # the hashes of the other files that it read meanwhile
    environment: dict[str, str]

    def is_current(self) -> bool:
        hashes = [*self.files.items(), *self.opened.items()]
        unchanged = all(hash_of_file(str(file)) == old for file, old in hashes)
        return unchanged and self.environment == dict(os.environ)


class ByValue:
    """Pickles as the object that it holds, with the user's own modules as they are in memory.

    A worker that imported them would miss what the user has assigned since.
    """

    def __init__(self, held: Any) -> None:
        self._held = held

    def __reduce__(self) -> tuple[Any, ...]:
        with _registering:
            return pickle.loads, (self._pickled(),)

    def _pickled(self) -> bytes:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in local_modules(self._held) if module.__name__ not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):  # a module may hold what cannot be pickled, such as a lock
                return bytes(cloudpickle.dumps(self._held))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        return bytes(cloudpickle.dumps(self._held))


_loaded: dict[Path, _Loaded] = {}
_neighbours: set[str] = set()


def load_object(spec: str, folder: Path | None = None) -> Any:
    """Return the object that ``FILE.py:OBJECT`` or ``package.module:object`` names.

    A module is looked for in ``folder`` first.
    """
    location, _, name = spec.rpartition(":")
    if not location:
        raise InputError(f"{spec} names no object. Write it as package.module:object.")
    is_file = location.endswith(".py")
    if is_file and not Path(location).is_file():
        raise InputError(f"{location}: no such file. Check the pipeline's path.")
    try:
        found: Any = _load_file(Path(location)) if is_file else _load_module(location, folder)
    except KeyboardInterrupt as stop:
        stop.add_note(f"It was importing {location}.")
        raise
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == location]
        place = f"{location}, line {frames[-1].lineno}" if frames else location
        raise InputError(f"{place}: importing it raised {type(error).__name__}: {error}") from error
    for part in name.split("."):
        if not hasattr(found, part):
            defined = [key for key in dir(found) if not key.startswith("_")]
            raise InputError(f"{location}: {unknown('object', part, defined)}")
        found = getattr(found, part)
    return found


def pack(path: Path) -> Packed:
    """Read a file and the modules that it imports from its folder, to send them to workers."""
    imported = {*local_files(path), *_loaded[path].files}
    files = sorted(file for file in imported if file.is_relative_to(path.parent))
    return tuple((file.relative_to(path.parent).as_posix(), file.read_bytes()) for file in files)


def unpacked(spec: str, packed: Packed) -> str:
    """Point ``FILE.py:OBJECT`` at a copy, where this machine lacks the files as they were read."""
    location, _, name = spec.rpartition(":")
    folder = Path(location).parent
    if all((folder / n).is_file() and (folder / n).read_bytes() == code for n, code in packed):
        return spec
    return f"{Path(_copy_of(packed).name, Path(location).name)}:{name}"


@cache
def _copy_of(packed: Packed) -> TemporaryDirectory[str]:
    folder = TemporaryDirectory(prefix="mibench-", ignore_cleanup_errors=True)
    for name, code in packed:
        Path(folder.name, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder.name, name).write_bytes(code)
    return folder


def _load_module(dotted: str, folder: Path | None) -> ModuleType:
    if folder is not None:
        place = folder.joinpath(*dotted.split("."))
        if Path(f"{place}.py").is_file() or (place / "__init__.py").is_file():
            return _load(folder / dotted, partial(importlib.import_module, dotted))
    return importlib.import_module(dotted)


def _load_file(path: Path) -> ModuleType:
    def execute() -> ModuleType:
        module = ModuleType(f"mibench_user_{digest(str(path))[:8]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        return module

    return _load(path, execute)


def _load(path: Path, execute: Callable[[], ModuleType]) -> ModuleType:
    # Each file has its own neighbours: another's may have changed, or be another folder's.
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    if (loaded := _loaded.get(path)) and loaded.is_current():
        sys.modules.update(loaded.neighbours)
        _neighbours.update(loaded.neighbours)
        return loaded.module
    before, folder = set(sys.modules), str(path.parent)
    files, neighbours = {path: file_digest(path)} if path.is_file() else {}, {}
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    # Cached bytecode is trusted by size and second, which a quick edit can leave unchanged.
    setting, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    opened = OpenedFiles()
    try:
        with noting_files(opened):
            module = execute()
    finally:
        sys.dont_write_bytecode = setting
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports inside functions
        for name in set(sys.modules) - before:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            local = file.is_relative_to(path.parent) and "site-packages" not in file.parts
            top = name.partition(".")[0]
            if local and file != path and top not in ("mibench", *sys.stdlib_module_names):
                _neighbours.add(name)
                files[file], neighbours[name] = file_digest(file), sys.modules[name]
    inputs = {name: hash_of_file(name) for name in opened.inputs()}
    _loaded[path] = _Loaded(module, files, neighbours, inputs, dict(os.environ))
    return module

"""Hashes of what an estimator is made of: its parameters, its code, and the values that it names.

Well-known libraries count by their version. Any other code counts by what is in memory, which
covers notebooks, and by its files and the local modules that they import. No reading of code can
be complete, so a run also tests how a user's estimator behaves.
"""

import dis
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mibench._code_hash import code_hash, versions
from mibench._files import digest, file_digest
from mibench.pipelines._imports import LIBRARIES, is_installed, local_files

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.generic)
_CODE = (type, FunctionType, ModuleType, partial, staticmethod, classmethod, property)
_ADDED_TO_CLASSES = re.compile(r"__.*|_abc_.*|_sklearn_.*|set_\w+_request")


def fingerprint(estimator: Any) -> str:
    """Hash an unfitted estimator's parameters and code."""
    walk = _Walk()
    described = walk.describe(estimator)
    files = {file for module in walk.modules for file in _files_of(module)}
    return digest(described, sorted(map(file_digest, files)))


def named_values(estimator: Any) -> dict[str, str]:
    """Hash each global, class attribute and environment variable that its code names.

    Some are settings, and others are counters or logs: only running it tells which.
    """
    walk = _Walk()
    walk.describe(estimator)
    return {name: digest(values) for name, values in walk.values.items()}


def local_modules(estimator: Any) -> list[ModuleType]:
    """The user's own modules that its code comes from, or names."""
    walk = _Walk()
    walk.describe(estimator)
    return [module for module in walk.modules if _is_local(module)]


class _Walk:
    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self.values: dict[str, list[Any]] = {}
        self._open: set[int] = set()
        self._code: dict[Any, str] = {}
        self._environment = dict(os.environ)

    def describe(self, value: Any) -> Any:
        if isinstance(value, _PLAIN):
            if isinstance(value, str) and value in self._environment:
                self.values[f"${value}"] = [self._environment[value]]
            return repr(value)
        if isinstance(value, type | FunctionType | ModuleType):
            if value not in self._code:
                self._code[value] = value.__name__  # what a reference to itself will see
                self._code[value] = digest(self._definition(value))
            return self._code[value]
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            return [self.describe(type(value)), self._content(value)]
        finally:
            self._open.discard(id(value))

    def _content(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            plain = value.dtype.kind in "biufc"
            return [str(value.dtype), digest(value) if plain else self.describe(value.tolist())]
        if value is os.environ:
            return "environment"  # its variables count where they are named
        if isinstance(value, Mapping):
            return [(self.describe(key), self.describe(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [self.describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(digest(self.describe(item)) for item in value)
        if isinstance(value, partial):
            return self.describe((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return self.describe((value.__func__, value.__self__))
        if isinstance(value, staticmethod | classmethod | property):
            return self.describe(value.fget if isinstance(value, property) else value.__func__)
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, self.describe(value.co_consts)]
        if _is_library(_module_name(type(value))) and hasattr(value, "__wrapped__"):
            return self.describe(value.__wrapped__)
        # Whatever pickling would keep: for an estimator, also what get_params leaves out.
        with suppress(Exception):
            reduced = value.__reduce_ex__(4)
            return reduced if isinstance(reduced, str) else self.describe(reduced[1:3])
        return re.sub(r"0x[0-9a-f]+", "", repr(value))

    def _definition(self, value: Any) -> Any:
        module = _module_name(value)
        package, name = module.partition(".")[0], getattr(value, "__qualname__", module)
        if package == "mibench":
            return [name, code_hash("estimators"), versions(*getattr(value, "libraries", ()))]
        if _is_library(module):
            version = str(getattr(sys.modules.get(package), "__version__", ""))
            wrapped = _cells(value) if isinstance(value, FunctionType) else {}
            return [module, name, version, self.describe(wrapped)]
        if module != "__main__" and module in sys.modules:
            self.modules.add(sys.modules[module])
        if isinstance(value, FunctionType):
            return self._function(value)
        members = {
            key: item
            for key, item in vars(value).items()
            if isinstance(item, FunctionType) or not _ADDED_TO_CLASSES.fullmatch(key)
        }
        if isinstance(value, type):
            return [name, self.describe(value.__bases__), self._members(f"{name}.", members)]
        if not _is_local(value):  # or all that a package imports would be followed
            members = {key: item for key, item in members.items() if _defined_in(item, module)}
        return self._members(f"{name}.", members)

    def _function(self, function: FunctionType) -> Any:
        code, cells = function.__code__, _cells(function)
        read = _globals_read(code) & function.__globals__.keys()
        # Plain values in a closure tell apart the functions that one factory makes.
        made_with = {name: item for name, item in cells.items() if isinstance(item, _PLAIN)}
        enclosed = {name: item for name, item in cells.items() if name not in made_with}
        return [
            self.describe((code, function.__defaults__, function.__kwdefaults__, made_with)),
            self._members("", {name: function.__globals__[name] for name in read}),
            self._members(f"{function.__qualname__}.", enclosed | vars(function)),
        ]

    def _members(self, owner: str, members: Mapping[str, Any]) -> list[Any]:
        """Describe those that are code, and set the others aside as values."""
        code = []
        for name in sorted(members):
            described = self.describe(members[name])
            if isinstance(members[name], _CODE):
                code.append((name, described))
            else:
                self.values.setdefault(owner + name, []).append(described)
        return code


def _module_name(value: Any) -> str:
    if isinstance(value, FunctionType):  # a decorator's wrapper borrows its __module__
        return str(value.__globals__.get("__name__"))
    return value.__name__ if isinstance(value, ModuleType) else str(value.__module__)


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    return package in LIBRARIES or package in sys.stdlib_module_names


def _is_local(module: ModuleType) -> bool:
    return not is_installed(Path(getattr(module, "__file__", None) or ""))


def _files_of(module: ModuleType) -> list[Path]:
    file = Path(getattr(module, "__file__", None) or "")
    return local_files(file, module.__name__.partition(".")[0])


def _defined_in(item: Any, module: str) -> bool:
    return isinstance(item, type | FunctionType) and item.__module__ == module


def _cells(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            cells[name] = cell.cell_contents
    return cells


def _globals_read(code: CodeType) -> set[str]:
    instructions = (step for inner in _nested(code) for step in dis.get_instructions(inner))
    return {step.argval for step in instructions if step.opname == "LOAD_GLOBAL"}


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)

"""A hash of an estimator's parameters and code, so that no stored result can be stale.

Well-known libraries count by their version. Any other code counts by what is in memory, which
covers notebooks, and by its files and the local modules that they import.
"""

import ast
import dis
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mibench._code import code_hash, versions
from mibench._files import digest, file_digest

_LIBRARIES = {
    *("numpy", "scipy", "sklearn", "pandas", "joblib", "numba", "mne", "pyriemann", "moabb"),
    *("torch", "skorch", "braindecode", "tensorflow", "keras", "jax", "xgboost", "lightgbm"),
}
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.generic)
_MUTATORS = {"append", "extend", "add", "update", "setdefault"}


def fingerprint(estimator: Any) -> str:
    """Hash an unfitted estimator."""
    walk = _Walk()
    return digest(walk.describe(estimator), sorted(walk.files.values()))


def local_files(path: Path) -> list[Path]:
    """A Python file, and the local modules that it may import."""
    walk = _Walk()
    walk.add_file(path, "")
    return list(walk.files)


class _Walk:
    def __init__(self) -> None:
        self.files: dict[Path, str] = {}
        self._open: set[int] = set()
        self._code: dict[Any, str] = {}

    def describe(self, value: Any) -> Any:
        if isinstance(value, _PLAIN):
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
        if hasattr(value, "__wrapped__"):
            return self.describe(value.__wrapped__)
        # Whatever pickling would keep: for an estimator, also what get_params leaves out.
        with suppress(Exception):
            reduced = value.__reduce_ex__(4)
            return reduced if isinstance(reduced, str) else self.describe(reduced[1:3])
        return re.sub(r"0x[0-9a-f]+", "", repr(value))

    def _definition(self, value: Any) -> Any:
        module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
        package, name = module.partition(".")[0], getattr(value, "__qualname__", module)
        closure = isinstance(value, FunctionType) and value.__closure__
        if package == "mibench":
            return [name, code_hash("estimators"), versions(*getattr(value, "libraries", ()))]
        if package in _LIBRARIES or package in sys.stdlib_module_names:
            version = str(getattr(sys.modules.get(package), "__version__", ""))
            return [module, name, version, closure and self.describe(_cells(value))]
        if module != "__main__" and (file := getattr(sys.modules.get(module), "__file__", None)):
            self.add_file(Path(file), package)
        if isinstance(value, ModuleType):
            return [
                self.describe(item) for item in vars(value).values() if _defined_in(item, module)
            ]
        if isinstance(value, FunctionType):
            return self._function(value)
        methods = [item for item in vars(value).values() if isinstance(item, FunctionType)]
        written = {word for method in methods for word in _written(method.__code__)}
        members = {
            key: item
            for key, item in sorted(vars(value).items())
            if isinstance(item, FunctionType)
            or not (key.startswith(("__", "_abc_", "_sklearn_")) or key in written)
        }
        generated = re.compile(r"set_\w+_request")  # scikit-learn adds these to subclasses
        members = {key: item for key, item in members.items() if not generated.fullmatch(key)}
        return [name, self.describe(value.__bases__), self.describe(members)]

    def _function(self, function: FunctionType) -> Any:
        # A wrapper such as scikit-learn's around `transform` borrows the module of what it wraps.
        if (
            hasattr(function, "__wrapped__")
            and function.__globals__["__name__"] != function.__module__
        ):
            return self.describe(function.__wrapped__)
        code = function.__code__
        reads = {
            i.argval
            for c in _nested(code)
            for i in dis.get_instructions(c)
            if i.opname == "LOAD_GLOBAL"
        }
        used = {word: function.__globals__[word] for word in reads & function.__globals__.keys()}
        used |= _cells(function)
        # A counter or a log that the code writes to is its state, not one of its settings.
        settings = {word: used[word] for word in sorted(used.keys() - _written(code))}
        return self.describe((code, function.__defaults__, function.__kwdefaults__, settings))

    def add_file(self, path: Path, package: str) -> None:
        if path in self.files or not path.is_file():
            return
        self.files[path] = file_digest(path)
        if path.suffix != ".py":
            return
        top = path.parent
        while (top / "__init__.py").is_file():
            top = top.parent
        installed = top.name in ("site-packages", "dist-packages")
        local = [Path(entry) for entry in sys.path if "python3" not in entry.lower()]
        for level, dotted in _imports(path):
            first = dotted.partition(".")[0]
            if not level and (
                first in {*_LIBRARIES, "mibench"} or (installed and first != package)
            ):
                continue
            for root in [path.parents[level - 1]] if level else [top, *local]:
                if "site-packages" not in root.parts or installed:
                    target = root.joinpath(*dotted.split("."))
                    self.add_file(target.with_name(f"{target.name}.py"), package)
                    self.add_file(target / "__init__.py", package)


def _defined_in(item: Any, module: str) -> bool:
    return isinstance(item, type | FunctionType) and item.__module__ == module


def _cells(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            cells[name] = cell.cell_contents
    return cells


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written(code: CodeType) -> set[str]:
    """The names that the code assigns to outside itself, or appends to."""
    return {
        first.argval
        for inner in _nested(code)
        for first, second in pairwise(dis.get_instructions(inner))
        if first.opname in ("STORE_GLOBAL", "STORE_ATTR", "STORE_DEREF")
        or (
            first.opname in ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_DEREF")
            and second.opname in ("LOAD_ATTR", "LOAD_METHOD")
            and second.argval in _MUTATORS
        )
    }


def _imports(path: Path) -> Iterator[tuple[int, str]]:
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

"""The code behind a user's pipeline or splitter, as files that results can keep.

What was given as a file is copied. For an object, a file is written that builds it again.
"""

import ast
import inspect
import math
import sys
import textwrap
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from mibench.pipelines._chosen import storable
from mibench.pipelines._imports import is_installed, local_files
from mibench.pipelines._moabb_yaml import MoabbPipeline
from mibench.pipelines._user_code import Packed

_FILE, _OBJECT = "rebuilt.py", "rebuilt"
_LARGEST_ARRAY = 10_000  # values
_ROUTED = ("fit", "transform", "predict", "score", "split")


class Code(NamedTuple):
    """``start`` names the object in the ``files``. It is None if they cannot build it."""

    start: str | None
    files: Packed


def code_of(spec: Any, files: Packed = (), folder: Path | None = None) -> Code:
    """``spec`` is an object, or text that names one: in these ``files``, or from ``folder``."""
    if isinstance(spec, MoabbPipeline):
        modules = [_module_files(name, spec.path.parent) for name in spec.modules()]
        own = {spec.path.name: spec.text.encode()}
        return Code(spec.path.name, _packed(own, *modules))
    if not isinstance(spec, str):
        return _Writer().code(spec)
    if files:
        return Code(Path(spec).name, _packed(dict(files)))
    module, _, name = spec.rpartition(":")
    stub = f"import {module}\n\n{_OBJECT} = {module}.{name}\n".encode()
    local = _module_files(module, folder) if folder else {}
    return Code(f"{_FILE}:{_OBJECT}", _packed(local, {_FILE: stub}))


def arguments_of(value: Any) -> dict[str, Any]:
    """Those that would make it again, without the defaults. AttributeError if it hides some."""
    listed = inspect.signature(type(value)).parameters
    if hasattr(value, "get_params"):
        given = dict(value.get_params(deep=False))
    else:
        given = {}
        for name, parameter in listed.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                given |= getattr(value, name)
            else:  # scikit-learn's repeated splitters keep some in `cvargs`
                given[name] = (vars(value) | getattr(value, "cvargs", {})).get(name, parameter)
                if given[name] is parameter:
                    raise AttributeError(name)
    return {
        name: own
        for name, own in given.items()
        if name not in listed or repr(own) != repr(listed[name].default)
    }


def _packed(*parts: Mapping[str, bytes]) -> Packed:
    """Line ends do not count, so that a hash holds on any machine."""
    files = {name: text.replace(b"\r\n", b"\n") for part in parts for name, text in part.items()}
    return tuple(sorted(files.items()))


def _module_files(dotted: str, folder: Path) -> dict[str, bytes]:
    """A module in the folder, with its packages and what it imports from there."""
    parts = dotted.split(".")
    starts = [folder.joinpath(*parts[:n], "__init__.py") for n in range(1, len(parts) + 1)]
    starts.append(folder.joinpath(*parts[:-1], f"{parts[-1]}.py"))
    found = {file for start in starts for file in local_files(start)}
    inside = (file for file in found if file.is_relative_to(folder) and not is_installed(file))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in inside}


class _Writer:
    """Libraries' classes are imported. The user's own are written out, with all that they name."""

    def __init__(self) -> None:
        self._imports: dict[str, None] = {}
        self._definitions: list[str] = []
        self._named: dict[str, Any] = {}
        self._files: dict[str, bytes] = {}
        self._is_whole, self._has_requests = True, False

    def code(self, value: Any) -> Code:
        last = f"{_OBJECT} = {self._expression(value)}"
        if self._has_requests:
            self._imports["import sklearn"] = None
            last = f"with sklearn.config_context(enable_metadata_routing=True):\n    {last}"
        head = "\n".join(["from __future__ import annotations\n", *sorted(self._imports)])
        text = "\n\n\n".join([head, *self._definitions, last]) + "\n"
        start = f"{_FILE}:{_OBJECT}" if self._is_whole else None
        return Code(start, _packed(self._files, {_FILE: text.encode()}))

    def _expression(self, value: Any) -> str:
        try:
            return self._written(value)
        except Exception:  # it is then shown, but cannot be run
            self._is_whole = False
            return repr(f"<{storable(value)}>")

    def _written(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if type(value) in (type(None), bool, int, float, complex, str, bytes, range, slice):
            return repr(value)
        if type(value) is np.ndarray:
            if value.size > _LARGEST_ARRAY:
                raise ValueError("It may be someone's recording, which results must not hold.")
            self._imports["import numpy"] = None
            return f"numpy.array({self._expression(value.tolist())}, {str(value.dtype)!r})"
        if type(value) is dict:
            pairs = (f"{self._expression(k)}: {self._expression(v)}" for k, v in value.items())
            return f"{{{', '.join(pairs)}}}"
        if type(value) in (list, tuple, set, frozenset):
            items = [self._expression(item) for item in value]
            if type(value) is tuple:
                return f"({', '.join(items)}{',' * (len(items) == 1)})"
            if type(value) is list:
                return f"[{', '.join(items)}]"
            return f"{type(value).__name__}([{', '.join(sorted(items))}])"
        if type(value) is partial:
            return self._call(partial, [value.func, *value.args], value.keywords)
        if isinstance(value, type) or inspect.isroutine(value) or isinstance(value, np.ufunc):
            return self._reference(value)
        if not hasattr(value, "get_params") and not hasattr(value, "split"):
            return self._reference(value)  # it may be a library's function in a wrapper
        return self._call(type(value), [], arguments_of(value)) + self._requests(value)

    def _call(self, function: Any, values: list[Any], keywords: Mapping[str, Any]) -> str:
        terms = [*map(self._expression, values)]
        terms += [f"{name}={self._expression(value)}" for name, value in keywords.items()]
        return f"{self._reference(function)}({', '.join(terms)})"

    def _requests(self, value: Any) -> str:
        said = getattr(value, "_metadata_request", None)
        calls = ""
        for method in _ROUTED if said else ():
            if own := {k: v for k, v in getattr(said, method).requests.items() if v is not None}:
                calls += f".set_{method}_request(**{own!r})"
                self._has_requests = True
        return calls

    def _reference(self, value: Any) -> str:
        name = value.__name__
        parts = (getattr(value, "__module__", None) or type(value).__module__).split(".")
        for module in (".".join(parts[: n + 1]) for n in range(len(parts))):
            found = sys.modules.get(module)
            if found and not _is_users(found) and getattr(found, name, None) is value:
                self._imports[f"import {module}"] = None
                return f"{module}.{name}"
        if self._named.get(name) is value:
            return str(name)
        node, source, scope = _definition(value)
        if not isinstance(node, ast.Lambda):
            self._claim(name, value)
        for used in sorted({n.id for n in ast.walk(node) if isinstance(n, ast.Name)} & set(scope)):
            self._bind(used, scope[used])
        if isinstance(node, ast.Lambda):
            return f"({ast.unparse(node)})"
        self._definitions.append(source)
        return str(name)

    def _bind(self, name: str, value: Any) -> None:
        if name in self._named and self._named[name] is value:
            return
        if isinstance(value, ModuleType):
            self._claim(name, value)
            dotted = value.__name__
            self._imports[f"import {dotted}" + (f" as {name}" if dotted != name else "")] = None
            if _is_users(value):
                file = Path(value.__file__ or "")
                depth = dotted.count(".") + (file.name == "__init__.py")
                self._files |= _module_files(dotted, file.parents[depth])
        elif (written := self._expression(value)) != name:
            self._claim(name, value)
            self._definitions.append(f"{name} = {written}")

    def _claim(self, name: str, value: Any) -> None:
        if self._named.setdefault(name, value) is not value:
            raise NameError(f"Two things are named {name}.")


def _is_users(module: ModuleType) -> bool:
    package = module.__name__.partition(".")[0]
    if package == "mibench" or package in sys.stdlib_module_names:
        return False
    return package == "__main__" or not is_installed(Path(getattr(module, "__file__", "") or ""))


def _definition(value: Any) -> tuple[ast.AST, str, dict[str, Any]]:
    """Its syntax, its text and the names that it sees. In a notebook, only functions have lines."""
    members = vars(value).values() if isinstance(value, type) else [value]
    functions = [inspect.unwrap(each) for each in members if isinstance(each, FunctionType)]
    lines, number = inspect.findsource(functions[0] if functions else value)
    kinds = ast.ClassDef | ast.FunctionDef | ast.Lambda
    (node,) = [
        node
        for node in ast.walk(ast.parse("".join(lines)))
        if isinstance(node, kinds)
        and getattr(node, "name", "<lambda>") == value.__name__
        and _first_line(node) <= number + 1 <= (node.end_lineno or 0)
    ]
    scope = dict(functions[0].__globals__ if functions else vars(sys.modules[value.__module__]))
    assigned = {
        n.id for n in ast.walk(node) if isinstance(n, ast.Name) and type(n.ctx) is ast.Store
    }
    assigned |= {n.arg for n in ast.walk(node) if isinstance(n, ast.arg)}
    read = {name for function in functions for name in _names_in(function.__code__)}
    scope = {name: own for name, own in scope.items() if name in read or name not in assigned}
    for function in functions:
        scope |= inspect.getclosurevars(function).nonlocals
    source = textwrap.dedent("".join(lines[_first_line(node) - 1 : node.end_lineno]))
    return node, source.rstrip(), scope


def _names_in(code: Any) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if inspect.iscode(constant))
    return set(code.co_names).union(*inner)


def _first_line(node: ast.ClassDef | ast.FunctionDef | ast.Lambda) -> int:
    return min([node.lineno, *(each.lineno for each in getattr(node, "decorator_list", ()))])

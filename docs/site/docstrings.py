"""A Griffe extension that prepares the public docstrings for the API reference."""

import inspect
import re
from importlib import import_module
from typing import Any

import griffe

#: Where a role's short name is looked up, after the package of the docstring itself.
PACKAGES = ("mibench", "mibench.estimators", "mibench.stats")
#: Their classes are made on first use, so reading the source does not find them.
MADE_FROM_CARDS = ("datasets", "paradigms")


class PublicDocstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **kwargs: Any) -> None:
        for name in MADE_FROM_CARDS:
            module = import_module(f"mibench.{name}")
            for member in module.__all__:
                made = getattr(module, member)
                docstring = griffe.Docstring(made.__doc__, parser="numpy")
                pkg[name].set_member(member, griffe.Class(member, docstring=docstring))
                _add_constructor(pkg[name][member], made)
        # It inherits its parameters from scikit-learn, whose source is not read.
        _add_constructor(pkg["estimators._splitter.CueKFold"], import_module("mibench").CueKFold)
        _convert(pkg)


def _add_constructor(described: griffe.Class, actual: type[object]) -> None:
    parameters = [
        griffe.Parameter(
            own.name,
            kind=griffe.ParameterKind[own.kind.name.lower()],
            default=None if own.default is own.empty else repr(own.default),
        )
        for own in inspect.signature(actual.__init__).parameters.values()
    ]
    constructor = griffe.Function("__init__", parameters=griffe.Parameters(*parameters))
    described.set_member("__init__", constructor)


def _convert(owner: griffe.Object) -> None:
    """Turn Sphinx's roles into links, and its citations into a numbered list."""
    if docstring := owner.docstring:
        package = ".".join(owner.path.split(".")[:2])
        text = re.sub(r":\w+:`([\w.]+)`", lambda role: _link(role[1], package), docstring.value)
        docstring.value = re.sub(r"(?m)^\.\. \[(\d+)\] ", r"\1. ", text)
    for member in owner.members.values():
        if isinstance(member, griffe.Object):
            _convert(member)


def _link(name: str, package: str) -> str:
    """A private name has no entry to link to."""
    if name.startswith("mibench."):
        return f"[`{name}`][{name}]"
    for home in sorted(PACKAGES, key=lambda home: home != package):
        if name in import_module(home).__all__:
            return f"[`{name}`][{home}.{name}]"
    return f"`{name}`"

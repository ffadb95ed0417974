"""A pipeline with some parameters changed, as in ``csp3=multi-csp(n_pairs=3)``."""

import ast
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mibench._errors import InputError, unknown

_WORDS = {"true": True, "false": False, "none": None, "null": None, "inf": float("inf")}


class Variant(NamedTuple):
    """The parts of ``NAME=BASE(KEY=VALUE, ...)``. Only ``base`` must be there."""

    name: str | None
    base: str
    params: dict[str, Any]


def parse_variant(text: str) -> Variant:
    """Take a pipeline's text apart."""
    name, base, params = None, text.strip(), {}
    if call := re.fullmatch(r"(?s)(.+?)\((\s*\w+\s*=.*|[^()]*)\)", base):
        base = call[1].strip()
        for term in _split(call[2]):
            key, equals, value = (part.strip() for part in term.partition("="))
            if not (equals and key and value) or key in params:
                raise InputError(
                    f"{text}: give each parameter once, as in NAME=multi-csp(n_pairs=1)."
                )
            params[key] = value
    named = re.fullmatch(r"([^=/\\]+)=(.+)", base)
    if named and not Path(re.sub(r"(?<=\.py):\w+$", "", base)).is_file():
        name, base = named[1].strip(), named[2].strip()
    return Variant(name, base, params)


def parse_value(value: Any) -> Any:
    """Read a flag's or a plan's text as the number, truth value or list that it spells."""
    if isinstance(value, dict):
        return {parse_value(key): parse_value(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(parse_value, value))
    if not isinstance(value, str):
        return value
    if value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if value[:1] + value[-1:] in ("[]", "()"):
        items = [parse_value(item) for item in _split(value[1:-1])]
        return items if value[0] == "[" else tuple(items)
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(value)
    return value


def vary(estimator: Any, params: Mapping[str, Any]) -> Any:
    """Set parameters by their full path, or by an ending that only one of them has."""
    known = estimator.get_params()
    changes = {}
    for key, value in params.items():
        paths = [key] if key in known else [path for path in known if path.endswith(f"__{key}")]
        if not paths:
            short = dict.fromkeys(path.rpartition("__")[2] for path in known)
            raise InputError(unknown("parameter", key, known if "__" in key else short))
        if len(paths) > 1:
            raise InputError(f"Several steps have '{key}'. Write one of: {', '.join(paths)}.")
        path = paths[0]
        if path in changes:
            raise InputError(f"'{path}' is given twice. Keep one.")
        if path in _searched(known):
            raise InputError(f"'{key}' is chosen by a grid search, which would overwrite it.")
        as_tuple = isinstance(known[path], tuple) and isinstance(value, list)
        changes[path] = tuple(value) if as_tuple else value
    return estimator.set_params(**changes)


def _searched(known: Mapping[str, Any]) -> set[str]:
    return {
        f"{path.removesuffix('param_grid')}estimator__{key}"
        for path, grids in known.items()
        if path.rpartition("__")[2] == "param_grid" and grids
        for grid in ([grids] if isinstance(grids, Mapping) else grids)
        for key in grid
    }


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    parts, depth = [""], 0
    for character in text:
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]

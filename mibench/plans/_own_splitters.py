"""From what a user gives as a splitter to its schemes."""

import pickle
from pathlib import Path
from typing import Any

from mibench._errors import InputError
from mibench.pipelines._as_source import arguments_of, code_of
from mibench.pipelines._chosen import storable
from mibench.pipelines._user_code import ByValue, Packed, load_object, pack
from mibench.schemes._scheme import Scheme
from mibench.schemes._splitters import schemes_of
from mibench.stats._scheme_traits import scheme_class


def splitter_schemes(given: Any, name: str | None, seed: int) -> list[Scheme]:
    """``given`` is a splitter, what makes one, or text that names either."""
    found = given
    files: Packed = ()
    if isinstance(given, str):
        location, _, attribute = given.rpartition(":")
        if location.endswith(".py"):
            given = f"{Path(location).expanduser().resolve()}:{attribute}"
        found, name = load_object(given, Path.cwd()), name or Path(given).name
        files = pack(Path(given.rpartition(":")[0])) if location.endswith(".py") else ()
    splitter = _made(found, name or str(getattr(found, "__name__", type(found).__name__)))
    name = name or _spelled_out(splitter)
    if scheme_class(name) is not Scheme:
        raise InputError(f"'{name}' is a built-in scheme's name. Give your splitter another.")
    code = code_of(given, files, Path.cwd())
    try:
        pickled = pickle.dumps(ByValue(splitter))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}") from None
    return [*schemes_of(splitter, name, seed, pickled, code)]


def _made(found: Any, name: str) -> Any:
    if isinstance(found, type) or (callable(found) and not hasattr(found, "split")):
        try:
            found = found()
        except Exception as error:
            raise InputError(f"{name}: calling it raised {type(error).__name__}: {error}") from None
    if isinstance(found, str) or not callable(getattr(found, "split", None)):
        raise InputError(
            f"{name} is no splitter. It needs split(X, y, groups), as scikit-learn's have, or "
            "split(y, metadata), as MOABB's have."
        )
    return found


def _spelled_out(splitter: Any) -> str:
    """Its class, with the arguments that are not the defaults."""
    try:
        arguments = arguments_of(splitter)
    except AttributeError:
        arguments = {}
    terms = (f"{key}={getattr(v, '__name__', None) or storable(v)}" for key, v in arguments.items())
    return f"{type(splitter).__name__}({', '.join(terms)})"

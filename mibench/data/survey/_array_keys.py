"""What a ``.npz`` or ``.mat`` file holds, and which of its arrays is what."""

import re
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mibench._errors import InputError
from mibench.data.readers._arrays import load_arrays, plain_values
from mibench.data.readers._reading import damage_explained


def _arrays_in(path: Path) -> dict[str, NDArray[Any]]:
    """Every array in the file, by name."""
    with damage_explained(path):
        return load_arrays(path)


def array_listing(path: Path) -> dict[str, dict[str, Any]]:
    """Each array's shape and type, as ``inspect`` shows them."""
    arrays = _arrays_in(path).items()
    return {name: {"shape": list(a.shape), "dtype": a.dtype.name} for name, a in arrays}


def array_keys(path: Path, sfreq: float | None) -> dict[str, Any]:
    """The card's keys that read this file. ``sfreq`` is for a file that stores no rate."""
    content = _arrays_in(path)
    cubes = [name for name, a in content.items() if a.ndim == 3 and a.dtype.kind in "fiu"]
    if not cubes:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in content.items())
        raise InputError(
            f"{path}: none of its arrays ({shapes:.300}) is (trials, channels, samples). "
            "Save the trials as one such array, with one label each in another."
        )
    trials = max(cubes, key=lambda name: content[name].size)
    shape = content[trials].shape

    def find(pattern: str, *sizes: int) -> str | None:
        names = (name for name in content if re.fullmatch(pattern, name.split(".")[-1], re.I))
        return next((name for name in names if content[name].size in sizes), None)

    def texts(name: str) -> list[str]:
        return list(map(str, plain_values(content[name])))

    def number(name: str) -> float:
        try:
            return float(texts(name)[0])
        except ValueError:
            raise InputError(f"{path}: '{name}' is not a number. Save it as one.") from None

    arrays: dict[str, Any] = {"trials": trials}
    keys: dict[str, Any] = {"arrays": arrays}
    own = re.sub(r"(?i)^x(?=_|$)|(?<=_)x$", "y", trials)  # X_train goes with y_train
    labels = find(re.escape(own), *shape) if own != trials else None
    if labels := labels or find(
        r"y|(?!ch).*(label|class|target|condition).*|events?|tasks?", *shape
    ):
        arrays["labels"] = labels
    if groups := find(r"groups?", *shape):
        arrays["groups"] = groups
    if start := find(r"tmin|t0", 1):
        arrays["start"] = number(start)
    if rate := find(r"s_?freq|fs|s_?rate|sr|fsample|rate|sampl\w*(rate|freq\w*)", 1):
        keys["sfreq"] = number(rate)
    if scale := find(r"(scale|gain|resolution)_?[mun]?v", 1):
        unit = re.sub(r"(?i).*(scale|gain|resolution)_?", "", scale)
        keys["unit"] = f"{number(scale):.7g} {unit}"
    elif unit_name := find(r"units?", 1):
        keys["unit"] = texts(unit_name)[0]
    names = find(r"ch(an(nel)?)?s?_?(names?|labels?)?|electrodes?|clab", *shape)
    if names and names != labels and content[names].dtype.kind in "USO":
        keys["channels"] = texts(names)
    if "sfreq" not in keys and sfreq is None:
        raise InputError(
            f"{path}: it holds no sampling rate. Pass --sfreq, or write a card "
            f"with 'sfreq' and 'arrays: {keys['arrays']}'."
        )
    return keys

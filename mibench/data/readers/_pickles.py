"""Pickles, which are never loaded, since loading one runs whatever code it holds."""

import re
from pathlib import Path

from mibench._errors import InputError
from mibench.data.readers._reading import first_bytes

_NAME = re.compile(
    r"(?i).+\.(pkl|pickle|pckl|pck|pk|p|joblib|jbl|dill|pt|pth|ckpt)(\.(gz|bz2|xz|lz4|z|zip))?"
)
_START = re.compile(rb"\x80[\x02\x03][\](}c]|\x80[\x04\x05]\x95|\([dl]p[01]\r?\n")


def is_pickle(path: Path) -> bool:
    """Whether a file is named as a pickle, or is one under a data file's name, as DEAP's are."""
    if path.suffix.lower() in ("", ".dat", ".data"):
        return bool(_START.match(first_bytes(path)))
    return bool(_NAME.fullmatch(path.name))


def pickle_refusal(path: Path) -> InputError:
    """The error for a pickle, with the way round it."""
    return InputError(
        f"{path}: a pickle is never loaded, since loading it can run any code. If you trust it, "
        "load it yourself, and save its arrays of numbers or text instead, as in "
        f'numpy.savez("{path.name.partition(".")[0]}.npz", X=trials, y=labels, sfreq=250, '
        "channels=names)."
    )

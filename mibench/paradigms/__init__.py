"""Contrasts, preprocessing steps and the MOABB paradigm.

Each built-in card has a paradigm class: ``from mibench.paradigms import Tong2023Paradigm``.
It takes the keywords of :func:`mibench.get_paradigm`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from mibench._shipped import shipped

if TYPE_CHECKING:
    from mibench._types import BandLike, WindowLike

__all__ = [f"{name}Paradigm" for name in shipped("datasets")]


@cache
def __getattr__(name: str) -> type:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mibench.data._catalogue import open_source
    from mibench.data._dataset import Dataset
    from mibench.paradigms._paradigm import Paradigm

    card = name.removesuffix("Paradigm")

    def __init__(
        self: Paradigm,
        contrast: str | None = None,
        **changes: BandLike | WindowLike | Sequence[str],
    ) -> None:
        Paradigm.__init__(self, Dataset(open_source(card)), contrast, changes)

    text = (
        f"The trials of the {card} card, for one of its contrasts.\n\n"
        "Parameters\n----------\ncontrast, **changes : optional\n"
        "    As in :func:`mibench.get_paradigm`: ``band``, ``window`` and ``channels``."
    )
    return type(name, (Paradigm,), {"__init__": __init__, "__module__": __name__, "__doc__": text})

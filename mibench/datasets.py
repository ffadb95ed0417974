"""The built-in cards as MOABB dataset classes: ``from mibench.datasets import Tong2023``.

Each takes the keywords of :func:`mibench.get_dataset`. Its paradigm is in
:mod:`mibench.paradigms`, as ``Tong2023Paradigm``.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from mibench._shipped import shipped

if TYPE_CHECKING:
    from mibench._types import Subjects

__all__ = list(shipped("datasets"))


@cache
def __getattr__(name: str) -> type:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mibench.data._catalogue import open_source
    from mibench.data._dataset import Dataset

    def __init__(
        self: Dataset,
        *,
        root: str | Path | None = None,
        subjects: Subjects | None = None,
        sessions: int | None = None,
        effect: float | None = None,
        seed: int | None = None,
    ) -> None:
        source = open_source(
            name, root=root, subjects=subjects, sessions=sessions, effect=effect, seed=seed
        )
        Dataset.__init__(self, source)

    text = (
        f"The {name} card: simulated, unless ``root`` is a folder of recordings.\n\n"
        "Parameters\n----------\nroot, subjects, sessions, effect, seed : optional\n"
        "    As in :func:`mibench.get_dataset`."
    )
    return type(name, (Dataset,), {"__init__": __init__, "__module__": __name__, "__doc__": text})


def __dir__() -> list[str]:
    return __all__

"""What the public functions accept. Import it under ``TYPE_CHECKING`` only: it loads MOABB."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from moabb.datasets.base import BaseDataset
from sklearn.base import BaseEstimator


class Splitter(Protocol):
    """One of scikit-learn's or MOABB's, or any object that splits as they do."""

    @property
    def split(self) -> Callable[..., Any]: ...


#: A built-in or MOABB dataset's name, a card's path, or a dataset.
DatasetLike: TypeAlias = str | Path | BaseDataset
#: A mapping has a dataset's ``name``, and settings of its own as in a plan.
Datasets: TypeAlias = DatasetLike | Sequence[DatasetLike | Mapping[str, object]]
#: A name or ``FILE.py:OBJECT``, an estimator, or a function that makes one.
PipelineLike: TypeAlias = str | Path | BaseEstimator | Callable[..., BaseEstimator]
NamedPipelines: TypeAlias = Mapping[str, PipelineLike | Mapping[str, object]]
Pipelines: TypeAlias = PipelineLike | NamedPipelines | Sequence[PipelineLike | NamedPipelines]
#: A name, a splitter or ``FILE.py:OBJECT``. A mapping has a scheme's ``name`` and settings.
SchemeLike: TypeAlias = str | Mapping[str, object] | Splitter
Schemes: TypeAlias = SchemeLike | Sequence[SchemeLike]
#: As in ``"1-5,9"`` or ``[1, "anna"]``.
Subjects: TypeAlias = str | int | Iterable[str | int]
#: As in ``"8-30"``, ``(8, 30)``, ``(1, None)`` or ``"broad"``.
BandLike: TypeAlias = str | Sequence[float | None] | None
Bands: TypeAlias = BandLike | Sequence[BandLike]
#: As in ``"0.5,3.5"`` or ``(0.5, 3.5)``.
WindowLike: TypeAlias = str | Sequence[float]
Windows: TypeAlias = WindowLike | Sequence[WindowLike]
#: One list of names, as text with commas or as a list, or several such lists.
NameLists: TypeAlias = str | Sequence[str | Sequence[str]]

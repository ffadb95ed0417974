"""From what a user calls a dataset to its source."""

from pathlib import Path
from typing import Any

from mibench._errors import InputError, unknown
from mibench._shipped import shipped
from mibench.data._card import read_card
from mibench.data._source import FileSource, Source


def open_source(dataset: Any, *, root: str | Path | None = None) -> Source:
    """Open a built-in name, a card's path, a MOABB name or a MOABB dataset."""
    if isinstance(dataset, Source):
        return dataset
    if not isinstance(dataset, str | Path):
        return _from_moabb(dataset, root)
    path = shipped("datasets").get(str(dataset), Path(dataset))
    if not path.is_file():
        if path.suffix.lower() in (".yaml", ".yml"):
            beside = sorted(str(card) for card in path.parent.glob("*.y*ml"))
            raise InputError(f"{path}: no such file. {unknown('card', path, beside)}")
        return _from_moabb(str(dataset), root)
    card = read_card(path)
    if root is not None:
        card = card.model_copy(update={"root": Path(root).expanduser().resolve()})
    try:
        return FileSource(card)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_moabb(dataset: Any, root: str | Path | None) -> Source:
    # MOABB takes seconds to import, and cards do not need it.
    from moabb.datasets.base import BaseDataset

    from mibench.data._dataset import source_of
    from mibench.data._moabb_source import moabb_classes

    if isinstance(dataset, str):
        classes = moabb_classes()
        if Path(dataset).is_dir() and dataset not in classes:
            raise InputError(f"{dataset} is a folder. Give the path of a card that describes it.")
        if dataset not in classes:
            raise InputError(unknown("dataset", dataset, [*shipped("datasets"), *sorted(classes)]))
        dataset = classes[dataset]()
    if not isinstance(dataset, BaseDataset):
        raise InputError(f"{dataset!r:.80} is no dataset. Give a name, a card or a MOABB dataset.")
    if root is not None:
        raise InputError(
            f"{dataset.code}: a root applies to cards. For MOABB's data, set MNE_DATA."
        )
    return source_of(dataset)

"""From what a user calls a dataset to its source."""

from pathlib import Path
from typing import Any

from mibench._errors import InputError, unknown
from mibench._shipped import shipped
from mibench._yaml import validate
from mibench.data._card import read_card
from mibench.data._simulated import SimulatedSource
from mibench.data._source import FileSource, Source
from mibench.simulation._spec import Simulation


def open_source(
    dataset: Any,
    *,
    root: str | Path | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> Source:
    """Open a built-in name, a card's path, a MOABB name or a MOABB dataset.

    A card with a simulation is simulated unless it has a root. ``sessions``, ``effect`` and
    ``seed`` take the place of the simulation's own.
    """
    source = _open(dataset, root)
    given = {"sessions": sessions, "effect": effect, "seed": seed}
    changes = {key: value for key, value in given.items() if value is not None}
    if not changes:
        return source
    if not isinstance(source, SimulatedSource):
        raise InputError(
            f"{source.card.name}: '{next(iter(changes))}' applies only to a simulation, and these "
            "recordings already exist. Leave it out, or use a built-in study without a root."
        )
    spec = validate(Simulation, dict(source.spec) | changes, source.card.name)
    changed = SimulatedSource(source.card.model_copy(update={"simulation": spec}))
    return changed.only(source.subjects)


def _open(dataset: Any, root: str | Path | None) -> Source:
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
        return FileSource(card) if card.root else SimulatedSource(card)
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

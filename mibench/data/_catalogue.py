"""From what a user calls a dataset to its source."""

from pathlib import Path
from pkgutil import resolve_name

from mibench._errors import InputError, unknown
from mibench._labels import parse_labels
from mibench._plugins import Plugin, find_plugin
from mibench._shipped import shipped
from mibench._yaml import validate
from mibench.data._card import read_card
from mibench.data._simulated import SimulatedSource
from mibench.data._source import FileSource, Source
from mibench.simulation._spec import Simulation


def open_source(
    dataset: object,
    *,
    root: str | Path | None = None,
    subjects: object = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> Source:
    """Open a built-in or a plugin's name, a card's path, a MOABB name or a MOABB dataset.

    A card with a simulation is simulated unless it has a root. ``sessions``, ``effect`` and
    ``seed`` take the place of the simulation's own.
    """
    source = _open(dataset, root)
    if subjects is not None:
        source = source.only(parse_labels(subjects))
    elif source.card.exclude:
        source = source.only(source.subjects)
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


def _open(dataset: object, root: str | Path | None) -> Source:
    if isinstance(dataset, Source):
        return dataset
    if not isinstance(dataset, str | Path):
        return _from_moabb(dataset, root)
    path = shipped("datasets").get(str(dataset), Path(dataset))
    if not path.is_file() and (plugin := find_plugin("datasets", str(dataset))):
        path = _plugin_card(str(dataset), plugin)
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


def _plugin_card(name: str, plugin: Plugin) -> Path:
    """The entry point gives the card's path, or a function that returns it."""
    from mibench.data._moabb_names import moabb_classes

    origin = f"'{name}' of the package {plugin.package}"
    if name in moabb_classes():
        raise InputError(f"{origin} has the name of one of MOABB's datasets. Rename it.")
    try:
        found = resolve_name(plugin.target)
        path = Path(found() if callable(found) else found)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{origin} is broken: {plugin.target} must give a card's path, but raised "
            f"{type(error).__name__}: {error}"
        ) from error
    if not path.is_file():
        raise InputError(f"{origin} is broken: it has no file {path}. Add the card to the package.")
    return path


def _from_moabb(dataset: object, root: str | Path | None) -> Source:
    # MOABB takes seconds to import, and cards do not need it.
    from moabb.datasets.base import BaseDataset

    from mibench.data._dataset import Dataset, source_of
    from mibench.data._moabb_names import moabb_classes, named_dataset
    from mibench.data._moabb_source import MoabbSource

    name = None
    if isinstance(dataset, str):
        if Path(dataset).is_dir() and dataset not in moabb_classes():
            raise InputError(
                f"{dataset} is a folder. Write a card for it with 'mibench import "
                f'"{dataset}" --out study.yaml\', and give that card.'
            )
        dataset, name = named_dataset(dataset)
    if not isinstance(dataset, BaseDataset):
        raise InputError(f"{dataset!r:.80} is no dataset. Give a name, a card or a MOABB dataset.")
    if isinstance(dataset, Dataset):
        if root is not None:
            raise InputError(f"{dataset.code} is already open. Give the root with its card.")
        return source_of(dataset)
    folder = None if root is None else Path(root).expanduser().resolve()
    if folder and not folder.is_dir():
        raise InputError(f"{root}: no such folder. Give the one that holds MOABB's MNE-...-data.")
    return MoabbSource(dataset, folder, name)

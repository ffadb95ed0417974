"""Describing, importing and simulating files of recordings."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._errors import InputError

if TYPE_CHECKING:
    from mibench._types import DatasetLike, Subjects


def inspect(
    path: DatasetLike,
    *,
    root: str | Path | None = None,
    subjects: Subjects | None = None,
    sfreq: float | None = None,
) -> dict[str, Any]:
    """Describe a recording, or the trials of a dataset.

    Parameters
    ----------
    path : str, path-like or dataset
        A recording, the path of a card, a dataset's name, or a dataset.
    root, subjects : optional
        For a dataset, as in :func:`get_dataset`.
    sfreq : float, optional
        The sampling rate of a file that stores none.

    Returns
    -------
    dict
        ``sfreq``, ``channels`` (EEG only), ``markers`` (text to count) and ``warnings``. A file
        adds its ``duration``, and a dataset ``trials`` and ``unused_markers``, among others.

    Examples
    --------
    >>> import mibench
    >>> mibench.inspect("Demo", subjects=1)["sfreq"]
    128.0
    """
    from mibench._shipped import shipped
    from mibench.data._catalogue import open_source
    from mibench.data.survey._inspect_file import inspect_file
    from mibench.paradigms._inspection import inspect_source

    file = Path(path).expanduser() if isinstance(path, str | os.PathLike) else None
    if file and file.suffix.lower() in (".yaml", ".yml"):
        path = file
    elif file and path not in shipped("datasets") and (file.suffix or file.is_file()):
        if not file.exists():
            raise InputError(f"{file}: no such file. Check the path.")
        if root is not None or subjects is not None:
            raise InputError(f"{file}: a root and subjects apply to cards. Leave them out.")
        return inspect_file(file, sfreq)
    if sfreq is not None:
        raise InputError(f"{path}: a dataset has its rate from its card. Leave 'sfreq' out.")
    return inspect_source(open_source(path, root=root, subjects=subjects))


def import_folder(
    folder: str | Path, out: str | Path, *, overwrite: bool = False, sfreq: float | None = None
) -> Path:
    """Write a commented card for a folder of recordings, and return its path.

    What the files cannot settle is noted in the card, and given as a :class:`MibenchWarning`.

    Parameters
    ----------
    folder : path-like
        The recordings, in any layout. They are only read.
    out : path-like
        The card to write, ending in ``.yaml``.
    overwrite : bool, default=False
        Whether a card that is already there may be replaced.
    sfreq : float, optional
        The sampling rate of files that store none.

    Examples
    --------
    >>> import mibench
    >>> folder = mibench.simulate("Demo", "recordings", subjects=1, sessions=1).parent
    >>> mibench.import_folder(folder, "study.yaml").name
    'study.yaml'
    """
    from mibench.data.survey._import import import_folder as write_card

    card = Path(out).expanduser()
    write_card(Path(folder).expanduser(), card, overwrite, sfreq)
    return card


def simulate(
    name: str | Path,
    out: str | Path,
    *,
    format: str = "edf",
    subjects: Subjects | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> Path:
    """Write a card's simulation as ordinary files, and return the path of their card.

    Parameters
    ----------
    name : str or path-like
        A built-in dataset, or the path of a card with a ``simulation`` section.
    out : path-like
        The folder to write to.
    format : {"edf", "fif", "brainvision"}, default="edf"
        The files' format.
    subjects, sessions, effect, seed : optional
        As in :func:`get_dataset`.

    Examples
    --------
    >>> import mibench
    >>> mibench.simulate("Demo", "demo", subjects=1, sessions=1).as_posix()
    'demo/Demo.yaml'
    """
    from mibench.data._catalogue import open_source
    from mibench.data._export import write_simulation

    source = open_source(name, subjects=subjects, sessions=sessions, effect=effect, seed=seed)
    return write_simulation(name, source, Path(out).expanduser(), format)

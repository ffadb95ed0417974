"""Opening datasets, and making their paradigms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._errors import InputError

if TYPE_CHECKING:
    from mne import BaseEpochs
    from moabb.datasets.base import BaseDataset
    from numpy.typing import ArrayLike

    from mibench._types import BandLike, DatasetLike, Subjects, WindowLike
    from mibench.data._dataset import Dataset
    from mibench.paradigms._paradigm import Paradigm

_CARDS_OWN = "card"


def get_dataset(
    name: DatasetLike,
    *,
    root: str | Path | None = None,
    subjects: Subjects | None = None,
    sessions: int | None = None,
    effect: float | None = None,
    seed: int | None = None,
) -> BaseDataset:
    """Open a dataset for MOABB or for :func:`run`.

    Parameters
    ----------
    name : str or path-like
        A built-in dataset, the path of a card, or the name of one of MOABB's own datasets.
    root : path-like, optional
        The folder of the card's files, in place of its ``root``.
    subjects : str or list, optional
        The subjects to keep, as in ``"1-5,9"``.
    sessions, effect, seed : optional
        For a simulation: the number of days, the scale of its effects (0 is a true null), and
        its seed.

    Examples
    --------
    >>> import mibench
    >>> mibench.get_dataset("Demo", subjects="1-3").subject_list
    [1, 2, 3]
    """
    from mibench.data._catalogue import open_source
    from mibench.data._dataset import dataset_of

    source = open_source(
        name, root=root, subjects=subjects, sessions=sessions, effect=effect, seed=seed
    )
    return dataset_of(source)


def dataset_from_arrays(
    X: ArrayLike,
    y: ArrayLike,
    *,
    sfreq: float,
    channels: Sequence[str] | None = None,
    subjects: ArrayLike | None = None,
    sessions: ArrayLike | None = None,
    runs: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    unit: str | None = None,
    start: float = 0.0,
    name: str = "Arrays",
    **card: object,
) -> Dataset:
    """Make a dataset of trials that are already cut, given in recording order.

    Parameters
    ----------
    X : array of shape (trials, channels, samples)
        The trials.
    y : array of shape (trials,)
        Each trial's task.
    sfreq : float
        The sampling rate, in Hz.
    channels : sequence of str, optional
        The channels' names.
    subjects, sessions, runs : array of shape (trials,), optional
        Where each trial belongs.
    groups : array of shape (trials,), optional
        A session's trials with the same value, such as slices of one cue, share a fold.
    unit : str, optional
        ``"V"``, ``"mV"`` or ``"uV"``. By default it is inferred from the amplitude.
    start : float, default=0.0
        The time of a trial's first sample, in seconds from its marker.
    name : str, default="Arrays"
        The dataset's name in the results.
    **card
        Other keys of a card, such as ``band``, ``window`` or ``slices``.

    Examples
    --------
    >>> import mibench
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(0, 10, (20, 4, 256))
    >>> mibench.dataset_from_arrays(X, ["left", "right"] * 10, sfreq=128).event_id
    {'left': 1, 'right': 2}
    """
    from mibench.data._dataset import Dataset
    from mibench.data._in_memory import source_from_arrays

    per_trial = {"subjects": subjects, "sessions": sessions, "runs": runs, "groups": groups}
    source = source_from_arrays(
        X,
        y,
        sfreq=sfreq,
        channels=channels,
        start=start,
        unit=unit,
        per_trial=per_trial,
        card={"name": name, **card},
    )
    return Dataset(source)


def dataset_from_epochs(
    epochs: Mapping[Any, BaseEpochs | Mapping[Any, BaseEpochs]],
    *,
    name: str = "Epochs",
    **card: object,
) -> Dataset:
    """Make a dataset of MNE ``Epochs``. Their event names are the tasks.

    Parameters
    ----------
    epochs : mapping
        For each subject its ``Epochs``, or a mapping from sessions to ``Epochs``. The metadata
        columns ``session``, ``run`` and ``group`` are used where present.
    name : str, default="Epochs"
        The dataset's name in the results.
    **card
        Other keys of a card, such as ``band``, ``window`` or ``slices``.

    Examples
    --------
    >>> import mibench
    >>> import mne, numpy as np
    >>> X = np.random.default_rng(0).normal(0, 1e-5, (2, 2, 256))
    >>> info = mne.create_info(["C3", "C4"], 128, "eeg")
    >>> events, names = np.array([[0, 0, 1], [256, 0, 2]]), {"left": 1, "right": 2}
    >>> epochs = mne.EpochsArray(X, info, events, event_id=names, verbose=False)
    >>> mibench.dataset_from_epochs({"anna": epochs}).subject_list
    ['anna']
    """
    from mibench.data._dataset import Dataset
    from mibench.data._in_memory import source_from_epochs

    if not isinstance(epochs, Mapping) or not epochs:
        raise InputError("Give a mapping from subjects to their Epochs, as in {'anna': epochs}.")
    return Dataset(source_from_epochs(epochs, {"name": name, **card}))


def get_paradigm(
    dataset: DatasetLike,
    contrast: str | None = None,
    *,
    band: BandLike = _CARDS_OWN,
    window: WindowLike | None = None,
    channels: str | Sequence[str] | None = None,
) -> Paradigm:
    """Make the MOABB paradigm that cuts a dataset's trials as its card says.

    Parameters
    ----------
    dataset : dataset, str or path-like
        A dataset, or what :func:`get_dataset` takes.
    contrast : str, optional
        The classes, as in ``"left+left_speech,right+right_speech"``. By default, the card's first.
    band, window, channels : optional
        In place of the card's, as in ``(8, 30)``, ``(0.5, 3.5)`` and ``["C3", "C4"]``.
        ``band=None`` means no filter.

    Examples
    --------
    >>> import mibench
    >>> dataset = mibench.get_dataset("Demo", subjects=1, sessions=1)
    >>> paradigm = mibench.get_paradigm(dataset, "left_hand,word", channels=["C3", "C4"])
    >>> X, y, metadata = paradigm.get_data(dataset)
    >>> X.shape
    (40, 2, 256)
    """
    from mibench.paradigms._paradigm import Paradigm

    given = {"window": window, "channels": channels}
    changes: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if band is not _CARDS_OWN:
        changes["band"] = band
    opened = get_dataset(dataset) if isinstance(dataset, str | Path) else dataset
    return Paradigm(opened, contrast, changes)

"""Making and checking one pipeline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mibench._errors import InputError

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from sklearn.base import BaseEstimator

    from mibench._types import PipelineLike


def get_pipeline(
    name: str, *, info: mne.Info | None = None, tasks: Sequence[str] | None = None
) -> BaseEstimator:
    """Make an unfitted scikit-learn pipeline.

    Parameters
    ----------
    name : str
        A name from ``mibench list pipelines``, ``FILE.py:OBJECT``, ``package.module:object`` or
        a MOABB pipeline's YAML file. Parameters may follow, as in ``"multi-csp(n_pairs=1)"``.
    info : mne.Info, optional
        The channels' names and the rate, for the pipelines that need them.
    tasks : sequence of str, optional
        The classes' names, for the pipelines that need them.

    Examples
    --------
    >>> import mibench
    >>> type(mibench.get_pipeline("csp-lda")).__name__
    'Pipeline'
    """
    from mibench.pipelines._registry import find_entry

    return find_entry(name).build(info, tasks)


def check(pipeline: PipelineLike) -> pd.DataFrame:
    """Try a pipeline on small simulated trials, and explain each failure.

    Parameters
    ----------
    pipeline : str, estimator or callable
        One of what :func:`run` takes as ``pipelines``.

    Returns
    -------
    DataFrame
        A row for each ``check``, with its ``status``, a ``message`` and any ``traceback``. The
        status is ``passed``, ``failed``, ``declared`` (the pipeline says that the check is not
        for it) or ``skipped`` (after another's failure).

    Examples
    --------
    >>> import mibench
    >>> "failed" in set(mibench.check("dummy")["status"])
    False
    """
    from mibench.pipelines._registry import find_entries
    from mibench.pipelines.check._runner import check_entry

    entries = find_entries(pipeline)
    if len(entries) != 1:
        raise InputError(f"check takes one pipeline, not {len(entries)}. Call it for each.")
    return check_entry(entries[0])

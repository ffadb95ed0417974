"""Reading, comparing, reporting and drawing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibench._errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from mibench._types import DatasetLike, Subjects
    from mibench.results._results import Results
    from mibench.stats._scores import Label


def load_results(folder: str | Path) -> Results:
    """Read the results of an earlier run.

    Parameters
    ----------
    folder : path-like
        The run's ``out``. A folder of a newer format than this version knows is refused.

    Examples
    --------
    >>> import mibench
    >>> _ = mibench.run(datasets="Demo", subjects=1, pipelines="dummy", out="results")
    >>> mibench.load_results("results").scores["pipeline"].unique().tolist()
    ['dummy']
    """
    from mibench.results._folder import load

    results = load(path := Path(folder).expanduser())
    results._refit = partial(_refit, path.resolve())
    return results


def _refit(folder: Path, *arguments: Any) -> Any:
    from mibench.analyses.decoding._refit import Refit

    return Refit(folder)(*arguments)


def verify(
    results: str | Path,
    *,
    root: str | Path | Mapping[str, object] | None = None,
    run_code: bool = False,
    jobs: int = 1,
    isolate: bool = False,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Compute a results folder again, and say which cells differ and what changed.

    Parameters
    ----------
    results : path-like
        The folder. It stays as it is, and none of its stored work is used.
    root : path-like or mapping, optional
        Your copy of the recordings. With several datasets, or one that was given in memory, map
        each name to its folder or to the dataset. By default, where the run found them.
    run_code : bool, default=False
        Run the pipelines and splitters in the folder's ``provenance/code``. They can do
        whatever you can, so read them first.
    jobs, isolate, progress : optional
        As in :func:`run`.

    Returns
    -------
    DataFrame
        A row per scored cell, with its ``score`` and the one ``recomputed``. The ``verdict`` is
        ``agrees`` if all metrics, predicted labels and searches' choices are the same, else
        ``differs`` or ``unchecked``, with a ``cause``.
        ``changed`` names ``data``, ``code`` or ``versions``.

    Examples
    --------
    >>> import mibench
    >>> _ = mibench.run(datasets="Demo", subjects=1, pipelines="csp-lda", out="results")
    >>> mibench.verify("results")["verdict"].unique().tolist()
    ['agrees']
    """
    from mibench.analyses._verification import verify as compute_again
    from mibench.engine._engine import Execution

    how = Execution(jobs=jobs, isolate=isolate, progress=progress)
    folder = Path(results).expanduser().resolve()
    return compute_again(load_results(results), folder, root, run_code, how)


def read_any(results: Results | pd.DataFrame | str | Path) -> Results | pd.DataFrame:
    """Read a results folder or a table of scores, unless it has been read."""
    from mibench.results._folder import warn_if_damaged
    from mibench.stats._scores_csv import read_scores

    if not isinstance(results, str | Path):
        return results
    warn_if_damaged(path := Path(results))
    return load_results(path) if path.is_dir() else read_scores(results)


def compare(
    results: Results | pd.DataFrame | str | Path,
    by: str = "pipeline",
    a: Label | None = None,
    b: Label | None = None,
    *,
    where: Mapping[str, object] | None = None,
    metric: str | None = None,
    margin: float | None = None,
    within_subject: bool = False,
    across_datasets: bool = False,
) -> pd.DataFrame:
    """Test ``a`` − ``b`` over subjects, or every pair of values of a column.

    Parameters
    ----------
    results : Results, DataFrame or path-like
        Results, their folder, or any table or CSV file of scores.
    by : str, default="pipeline"
        The column whose values are compared.
    a, b : optional
        The two values. By default every pair, the higher mean first.
    where : mapping, optional
        Keep only the rows with these values.
    metric : str, optional
        The column of scores. By default ``score``, else ``accuracy``.
    margin : float, optional
        Also test whether the difference lies within ± this much.
    within_subject : bool, default=False
        Test over the folds of each subject and session instead. It needs a run's predictions.
    across_datasets : bool, default=False
        Pool each pair's difference over the datasets, with random effects.

    Examples
    --------
    >>> import mibench, pandas as pd
    >>> scores = pd.DataFrame({"subject": [1, 2, 3] * 2, "band": ["8-13"] * 3 + ["13-30"] * 3})
    >>> scores["accuracy"] = [0.8, 0.7, 0.9, 0.7, 0.65, 0.75]
    >>> mibench.compare(scores, "band", (8, 13), (13, 30))["difference"].round(3).tolist()
    [0.1]
    """
    from mibench.results._results import Results
    from mibench.stats._across_datasets import meta_analysis
    from mibench.stats._compare import compare as compare_table

    results = read_any(results)
    if isinstance(results, Results):
        return results.compare(
            by,
            a,
            b,
            where=where,
            metric=metric,
            margin=margin,
            within_subject=within_subject,
            across_datasets=across_datasets,
        )
    if within_subject:
        raise InputError(
            "A test within subjects needs each fold's predictions, which a table of scores "
            "lacks. Give a results folder."
        )
    table = compare_table(results, by, a, b, where=where, metric=metric, margin=margin)
    return meta_analysis(table) if across_datasets else table


def make_report(*results: str | Path, out: str | Path | None = None, shared: bool = False) -> Path:
    """Write the page of one or more results folders, with exports, and return the page's path.

    Tables, figures and a methods paragraph go to ``export/``, beside the page.

    Parameters
    ----------
    *results : path-like
        Results folders, or CSV files of scores such as MOABB's. Those whose cells cannot be
        paired are refused.
    out : path-like, optional
        A folder for the merged results, which leaves the others as they are. By default a
        single folder is its own, and all else goes to ``mibench-report``.
    shared : bool, default=False
        Keep only the conditions that several of the folders have.

    Examples
    --------
    >>> import mibench
    >>> _ = mibench.run(datasets="Demo", subjects=1, pipelines="dummy", out="results")
    >>> mibench.make_report("results").name
    'index.html'
    """
    from mibench.report._report import make_report as publish

    folders = [Path(folder) for folder in results]
    return publish(folders, None if out is None else Path(out), shared).page


def plot(
    dataset: DatasetLike | Results,
    kind: str,
    *,
    results: Results | None = None,
    subjects: Subjects | None = None,
    root: str | Path | None = None,
    out: str | Path | None = None,
    **settings: object,
) -> Figure:
    """Draw one of the papers' kinds of figure from any dataset, or a figure of a results page.

    Parameters
    ----------
    dataset : dataset, Results, str or path-like
        A dataset, what :func:`get_dataset` takes, or results. Only their folder has the audit,
        whose cautions are then written below a figure.
    kind : str
        ``ersp``, ``grand-average``, ``scalp-maps``, ``csp-patterns``, ``correlations``,
        ``selected-features``, ``confusion`` or ``tree-nodes``. For results, a figure of their
        page, such as ``answer``, ``paired``, ``critical-difference``, ``transfer`` or ``signal``.
    results : Results, optional
        For the kinds that show predictions.
    subjects : str or list, optional
        The subjects to use.
    root : path-like, optional
        The folder of the recordings.
    out : path-like, optional
        A file to save it to. Its ending gives the format: ``.png``, ``.pdf`` or ``.svg``.
    **settings
        The kind's own, as in a plan's ``figures``.

    Examples
    --------
    >>> import mibench
    >>> figure = mibench.plot("Demo", "grand-average", subjects=1, channels=["C3", "C4"])
    >>> figure.savefig("average.pdf")
    """
    from mibench.report._any_figure import any_figure
    from mibench.report._plot_style import format_of, save

    path = None if out is None else Path(out).expanduser()
    if path:
        format_of(path)  # before the work
    figure = any_figure(dataset, kind, root, results, subjects, **settings)
    try:
        if path:
            save(figure, path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there ({error.strerror}). Use another --out."
        ) from None
    return figure

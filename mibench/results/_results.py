"""Results: two tables and a manifest, and what can be asked of them."""

import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from mibench._english import listed
from mibench._errors import InputError, MibenchWarning
from mibench._keys import CONDITION_COLUMNS, INTEGER_COLUMNS, KEY_COLUMNS, METRICS
from mibench._notes import Note, read_warnings
from mibench.results import _display
from mibench.results._participant_columns import with_participants
from mibench.results._same_people import People
from mibench.results._stored_code import Sources
from mibench.results._unchanged_run import Inputs
from mibench.stats._across_datasets import friedman_ranks, meta_analysis
from mibench.stats._compare import RESULT_COLUMNS, compare
from mibench.stats._leaderboard import leaderboard
from mibench.stats._learning_curve import learning_curve
from mibench.stats._scores import Label, select
from mibench.stats._subjects import per_class, per_subject
from mibench.stats._sweeps import sweep_table
from mibench.stats._tests import holm
from mibench.stats._transfer import trials_saved
from mibench.stats._trend import trend_table
from mibench.stats._within_subject import compare_within_subject

#: The folder of the recordings, or for each dataset's name a folder or the dataset itself.
Roots = str | Path | Mapping[str, object] | None

_MOABB_TYPES: dict[str, Any] = {
    **dict.fromkeys(("score", "time"), "float64"),
    **dict.fromkeys(("samples", "samples_test", "n_classes"), "Int64"),
    **dict.fromkeys(("subject", "session"), str),
    **dict.fromkeys(("channels", "n_sessions"), "Int64"),
    **dict.fromkeys(("dataset", "pipeline"), str),
}
SCORE_TYPES: dict[str, Any] = {
    **_MOABB_TYPES,
    **{c: "Int64" if c in INTEGER_COLUMNS else str for c in CONDITION_COLUMNS},
    "metric": str,
    **dict.fromkeys((*METRICS, "sd"), "float64"),
    **dict.fromkeys(("chance_level", "chance_threshold"), "float64"),
    "n_trials": "Int64",
    "trial_seconds": "float64",
    **dict.fromkeys(("simulated", "adaptive"), bool),
    **dict.fromkeys(("status", "reason", "split_hash", "notes"), str),
    "own_band": str,
    "shares_subjects": bool,
}
PREDICTION_TYPES: dict[str, Any] = {
    **{column: SCORE_TYPES[column] for column in KEY_COLUMNS},
    **{"run": str, "trial": "int64", "onset": "float64", "repeat": "int64", "fold": "int64"},
    **{"true": str, "predicted": str, "decision": object},
}
#: As they are stored, with ``params`` as JSON.
FIT_TYPES: dict[str, Any] = {
    **{column: SCORE_TYPES[column] for column in KEY_COLUMNS},
    **{"repeat": "int64", "fold": "int64", "time": "float64", "params": str},
}


def no_fits() -> pd.DataFrame:
    """What results have that were stored before fits were."""
    return pd.DataFrame(columns=list(FIT_TYPES)).astype(FIT_TYPES)


@dataclass(repr=False, eq=False)
class Results:
    """What :func:`mibench.run` and :func:`mibench.load_results` return.

    Attributes
    ----------
    scores : DataFrame
        A row per cell.
    predictions : DataFrame
        A row per tested trial.
    manifest : dict
        The resolved plan, versions, the account of trials, and the warnings.
    tracebacks : dict
        The first traceback of each pipeline that failed. It is not stored.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    manifest: dict[str, Any]
    tracebacks: dict[str, str] = field(default_factory=dict)
    _: KW_ONLY
    _fits: pd.DataFrame = field(default_factory=no_fits)
    _sources: Sources = field(default_factory=dict)
    _inputs: Inputs | None = field(default=None, init=False)
    #: Fits a fold again. It is handed in, since fitting is the work of the layers above.
    _refit: Callable[..., Any] | None = field(default=None, init=False)

    @property
    def fits(self) -> pd.DataFrame:
        """A row per cell and fold: the ``time`` of its fit, and what its searches chose.

        ``params`` holds the choices, and each also has a column, as in ``param_svc__C``.
        """
        chosen = [json.loads(text) for text in self._fits["params"]]
        columns = pd.DataFrame(chosen, self._fits.index).add_prefix("param_")
        return self._fits.assign(params=pd.Series(chosen, self._fits.index, object)).join(columns)

    def model(
        self,
        pipeline: str,
        subject: Label,
        session: Label | None = None,
        fold: int = 0,
        *,
        repeat: int = 0,
        root: Roots = None,
        run_code: bool = False,
        **where: object,
    ) -> Any:
        """Fit one fold's model again, and return it.

        It takes trials as the dataset's paradigm gives them, and predicts the number of a class
        in sorted order. If it does not give the stored predictions, a warning says so.

        Parameters
        ----------
        pipeline, subject, session : str or int
            The cell. A subject's only session need not be named.
        fold, repeat : int, default=0
            As in ``fits`` and ``predictions``.
        root, run_code : optional
            For results that were read from a folder, as in :func:`mibench.verify`.
        **where
            Further columns that single out the cell, as in ``train="10 per class"``.
        """
        named = {"pipeline": pipeline, "subject": subject, "session": session}
        rows = select(self.scores, {k: v for k, v in named.items() if v is not None} | where)
        for column in KEY_COLUMNS:
            if len(values := rows[column].unique().tolist()) > 1:
                raise InputError(
                    f"Several cells fit, which differ in '{column}' ({listed(map(str, values))}). "
                    f"Choose one, as in {column}={values[0]!r}."
                )
        if rows["status"].iloc[0] != "ok":
            raise InputError(f"That cell has no model. {rows['reason'].iloc[0]}")
        if self._refit is None:
            raise InputError("Only the results of mibench.run or load_results can fit a model.")
        return self._refit(self, rows, repeat, fold, root, run_code)

    def sweeps(self) -> pd.DataFrame:
        """Give each ``sweep`` of the plan as its score against the swept values.

        Several windows, bands or channel sets make a sweep too.

        Returns
        -------
        DataFrame
            A row per condition and point, with its ``mean`` and 95% interval. The ``best`` point
            was chosen by its own score, which is therefore optimistic. ``held_out`` is not: there,
            each subject gets the point that is best for the others.
        """
        return sweep_table(self.scores, self.manifest.get("pipelines", ()))

    def trend(self) -> pd.DataFrame:
        """Test whether scores rise or fall over the sessions.

        Returns
        -------
        DataFrame
            A row per condition and pipeline, for schemes that train within each session. ``slope``
            is the mean change per session of the ``n`` subjects who have three sessions or more,
            with its 95% interval, ``p``, and Holm's ``p_adjusted`` over the condition's pipelines.
        """
        return trend_table(self.scores)

    def trials_saved(self) -> pd.DataFrame:
        """Set ``transfer`` against ``calibration``, at each number of calibration trials.

        Returns
        -------
        DataFrame
            A row per condition, pipeline and ``size``. ``gain`` is its accuracy less that of the
            ``baseline``, the best pipeline without other subjects, with a paired test
            (``p_adjusted``). ``needed`` is the trials per class at which the baseline's curve
            reaches that accuracy, and ``saved`` is how many more that is. Where the curve ends
            before, they are lower bounds, and ``at_least`` is true. That is an estimate:
            ``saved_shown`` is the saving that tests show.
        """
        return trials_saved(self.scores)

    def leaderboard(self) -> pd.DataFrame:
        """Rank the pipelines in each condition."""
        return leaderboard(self.scores)

    def learning_curve(self) -> pd.DataFrame:
        """Give accuracy against training trials per class, from the schemes with sizes.

        Returns
        -------
        DataFrame
            A row per condition, pipeline and ``size``: the mean ``accuracy`` of ``n`` subjects,
            with its 95% interval (``ci_low``, ``ci_high``). All rows of a condition are on the
            same sessions, and ``note`` says what was left out for that. ``first_usable`` is the
            first size whose mean balanced accuracy reaches 70%; NA if none does, or with more
            than two classes.
        """
        return learning_curve(self.scores)

    def compare(
        self,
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
        """Test ``a`` − ``b`` over subjects, or every pair of values of ``by``.

        Parameters
        ----------
        by, a, b, where, metric, margin, within_subject, across_datasets : optional
            As in :func:`mibench.compare`.
        """
        options: dict[str, Any] = {"where": where, "metric": metric, "margin": margin}
        if within_subject and across_datasets:
            raise InputError("A comparison is within subjects or across datasets. Ask for one.")
        if within_subject:
            return compare_within_subject(self.predictions, self.scores, by, a, b, **options)
        people = People(self.manifest, self.scores)
        table = _compared(self.scores, people, by, a, b, **options)
        if across_datasets:
            return people.noted_in_pooled(meta_analysis(table))
        return table

    def friedman_ranks(self) -> pd.DataFrame:
        """Average each pipeline's rank across datasets; those of the same people count once."""
        people = People(self.manifest, self.scores)
        ranks = friedman_ranks(self.scores, cohorts=people.cohorts)
        if ranks.empty and people.recognised:
            message = "There are no ranks: datasets of the same people count as one."
            warnings.warn(message, MibenchWarning, stacklevel=2)
        return people.noted_in_pooled(ranks)

    def per_subject(self) -> pd.DataFrame:
        """Give each subject's accuracy, chance threshold, usability, kappa and bits."""
        return per_subject(self.scores, self.predictions)

    def per_class(self) -> pd.DataFrame:
        """Give each subject's recall and precision for each class."""
        table = per_class(self.predictions)
        simulated = self.scores.loc[self.scores["simulated"], "dataset"]
        return table.assign(simulated=table["dataset"].isin(simulated))

    def planned_comparisons(self) -> pd.DataFrame:
        """Make the comparisons that the plan lists, with Holm's correction over all of them."""
        tables, people = [], People(self.manifest, self.scores)
        for asked in self.manifest["plan"].get("comparisons", ()):
            try:
                tables.append(_compared(self.scores, people, **{"by": "pipeline", **asked}))
            except InputError as error:
                warnings.warn(f"A planned comparison was left out. {error}", MibenchWarning, 2)
        if not tables:
            return pd.DataFrame(columns=list(RESULT_COLUMNS))
        table = pd.concat(tables, ignore_index=True)
        return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))

    def to_moabb(self, **where: object) -> pd.DataFrame:
        """Return the scores as ``moabb.analysis`` takes them.

        MOABB averages whatever it does not know of, so each dataset must be down to one
        condition: narrow it with keywords, as in ``scheme="cross-run"``. Cells that not every
        pipeline scored are left out, and a simulated dataset says so in its name.

        Parameters
        ----------
        **where
            Keep only the rows with these values.
        """
        rows = select(self.scores, where)
        rows = rows[rows["status"] == "ok"]
        if rows.empty:
            raise InputError("None of these cells has a score. See their 'reason'.")
        for name, part in rows.groupby("dataset"):
            for column in (*CONDITION_COLUMNS, "metric"):
                if len(values := part[column].unique()) > 1:
                    raise InputError(
                        f"{name} has several values of '{column}' ({'; '.join(map(str, values))}), "
                        f"which MOABB would average. Choose one: to_moabb({column}={values[0]!r})."
                    )
        entered = rows.groupby("dataset")["pipeline"].transform("nunique")
        scored = rows.groupby(["dataset", "subject", "session"])["pipeline"].transform("nunique")
        rows = rows[scored == entered]
        frame = rows[[*_MOABB_TYPES, "simulated"]].reset_index(drop=True)
        frame["dataset"] = frame["dataset"].map(self._moabb_name)
        floats = dict.fromkeys(("score", "time", "samples", "samples_test", "n_classes"), "float32")
        return frame.astype(floats | {"channels": "int64", "n_sessions": "int64"})

    def _moabb_name(self, dataset: str) -> str:
        about = self.manifest["datasets"][dataset]
        unmarked = about["simulated"] and "simulated" not in about["code"].lower()
        return f"{about['code']}-Simulated" if unmarked else str(about["code"])

    def _parts(self) -> list[_display.Part]:
        counts = self.scores["status"].value_counts()
        cells = ", ".join(f"{count} {status}" for status, count in counts.items())
        mark = "; simulated data" if self.scores["simulated"].any() else ""
        return [
            f"<Results: {cells}{mark}>",
            *(f"Warning: {text}" for text in warnings_of(self)),
            *_display.parts_of(self.scores, self.manifest.get("pipelines", ())),
        ]

    def _repr_html_(self) -> str:
        return _display.as_html(self._parts())

    def __repr__(self) -> str:
        return _display.as_text(self._parts())


def cohorts_of(results: Results) -> dict[str, str | None]:
    """Each dataset's cohort, if its card names one or it shares recordings with another."""
    return People(results.manifest, results.scores).cohorts


def telling_of_people(results: Results) -> Results:
    """Bring up to date the participants' columns, and the warnings of datasets' shared people."""
    manifest = results.manifest
    results.scores = with_participants(results.scores, manifest, SCORE_TYPES)
    others = [entry for entry in manifest.get("warnings", ()) if "same_as" not in entry]
    manifest["warnings"] = others + People(manifest, results.scores).warnings()
    return results


def _compared(
    scores: pd.DataFrame,
    people: People,
    by: str,
    a: Label | None = None,
    b: Label | None = None,
    where: Mapping[str, object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Compare, with each person under one label wherever the sides may be two datasets."""
    where = dict(where or {})
    if people.recognised and by != "pipeline":
        if "subject" in where:  # the user knows the subjects by their own labels
            scores = select(scores, {"subject": where.pop("subject")})
        scores = people.relabelled(scores)
    table = compare(scores, by, a, b, where=where, cohorts=people.cohorts, **options)
    table = people.noted_in_paired(table)
    table.attrs["cohorts"] = people.cohorts  # for a meta-analysis of it
    return table


def warnings_of(results: Results) -> list[str]:
    """The manifest's warnings, and the causes of failed cells, as sentences."""
    notes = read_warnings(results.manifest)
    failed = results.scores[results.scores["status"] == "failed"]
    for (dataset, reason), rows in failed.groupby(["dataset", "reason"], sort=False):
        message = f"{listed(rows['pipeline'].unique())} failed. {reason}"
        notes.append(Note("failed", message, str(dataset), list(rows["subject"].unique())))
    # Appended runs can each give the same one.
    return list(dict.fromkeys(note.sentence for note in notes))


def note_inputs(results: Results, inputs: Inputs) -> None:
    """Attach the state of all that the run depended on, which users need not see."""
    results._inputs = inputs


def inputs_of(results: Results) -> Inputs | None:
    """What ``note_inputs`` attached, if the run could tell all that it depended on."""
    return results._inputs

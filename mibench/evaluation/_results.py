"""Results: two tables and a manifest, and what can be asked of them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mibench._errors import InputError, MibenchWarning
from mibench._labels import CONDITION_COLUMNS, KEY_COLUMNS
from mibench.stats._cells import select
from mibench.stats._compare import RESULT_COLUMNS, compare
from mibench.stats._leaderboard import leaderboard
from mibench.stats._tests import holm

FORMAT = 1

_MOABB_TYPES: dict[str, Any] = {
    **dict.fromkeys(("score", "time"), "float64"),
    **dict.fromkeys(("samples", "samples_test", "n_classes"), "Int64"),
    **dict.fromkeys(("subject", "session"), str),
    **dict.fromkeys(("channels", "n_sessions"), "Int64"),
    **dict.fromkeys(("dataset", "pipeline"), str),
}
SCORE_TYPES: dict[str, Any] = {
    **_MOABB_TYPES,
    **{c: "Int64" if c in ("folds", "repeats", "seed") else str for c in CONDITION_COLUMNS},
    "metric": str,
    **dict.fromkeys(("accuracy", "balanced_accuracy", "roc_auc", "kappa", "sd"), "float64"),
    **dict.fromkeys(("chance_level", "chance_threshold"), "float64"),
    "n_trials": "Int64",
    **dict.fromkeys(("simulated", "adaptive"), bool),
    **dict.fromkeys(("status", "reason", "split_hash"), str),
}
PREDICTION_TYPES: dict[str, Any] = {
    **{column: SCORE_TYPES[column] for column in KEY_COLUMNS},
    **{"run": str, "trial": "int64", "onset": "float64", "repeat": "int64", "fold": "int64"},
    **{"true": str, "predicted": str, "decision": object},
}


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

    def leaderboard(self) -> pd.DataFrame:
        """Rank the pipelines in each condition."""
        return leaderboard(self.scores)

    def compare(
        self,
        by: str = "pipeline",
        a: object = None,
        b: object = None,
        *,
        where: Mapping[str, object] | None = None,
        metric: str | None = None,
    ) -> pd.DataFrame:
        """Test ``a`` − ``b`` over subjects, or every pair of values of the column ``by``."""
        cohorts = {name: about["cohort"] for name, about in self.manifest["datasets"].items()}
        return compare(self.scores, by, a, b, where=where, metric=metric, cohorts=cohorts)

    def planned_comparisons(self) -> pd.DataFrame:
        """Make the comparisons that the plan lists, with Holm's correction over all of them."""
        tables = []
        for asked in self.manifest["plan"].get("comparisons", ()):
            try:
                tables.append(self.compare(**asked))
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

    def _warnings(self) -> list[str]:
        """The manifest's warnings, and the causes of failed cells, as sentences."""
        entries = list(self.manifest["warnings"])
        failed = self.scores[self.scores["status"] == "failed"]
        for (dataset, reason), rows in failed.groupby(["dataset", "reason"], sort=False):
            message = f"{', '.join(rows['pipeline'].unique())} failed. {reason}"
            entries.append(
                {"dataset": dataset, "subjects": [*rows["subject"].unique()], "message": message}
            )
        return [
            f"{entry['dataset']}{', subject ' * bool(entry['subjects'])}"
            f"{', '.join(entry['subjects'])}: {entry['message']}"
            for entry in entries
        ]

    def _moabb_name(self, dataset: str) -> str:
        about = self.manifest["datasets"][dataset]
        unmarked = about["simulated"] and "simulated" not in about["code"].lower()
        return str(about["code"]) + "-Simulated" * unmarked

    def __repr__(self) -> str:
        counts = self.scores["status"].value_counts()
        cells = ", ".join(f"{count} {status}" for status, count in counts.items())
        return f"<Results: {cells}{'; simulated data' * bool(self.scores['simulated'].any())}>"

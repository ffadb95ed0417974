"""One part of an answer: its points' scores, for each subject and for the group."""

from functools import cached_property

import pandas as pd

from mibench.analyses.explain._rows import point_of
from mibench.stats._leaderboard import bounded_interval

_CARRIED = ("at", "low", "high", "start", "end", "smear", "near", "position")


class Profile:
    """``rows`` are scored rows of one part. A curve has a row per point, in their order."""

    def __init__(self, rows: pd.DataFrame) -> None:
        points = pd.Series(map(point_of, rows.to_dict("records")))
        self.rows = rows.assign(point=pd.factorize(points)[0])
        self.subjects = list(rows["subject"].unique())

    @cached_property
    def group(self) -> pd.DataFrame:
        """The mean curve, with the group's ``p``. Where too few have a point, it is NaN."""
        points = []
        for _, own in self.rows.groupby("point"):
            first = own.iloc[0]
            about = first["metric"], first["shares_subjects"], own["n_trials"].mean()
            interval = bounded_interval(own["score"], *about)
            chosen = pd.DataFrame(list(own["chosen"].dropna())).fillna(0).mean()
            points.append(
                first[[*_CARRIED, "point"]].to_dict()
                | own[["score", "chance"]].mean().to_dict()
                | dict(zip(("ci_low", "ci_high"), interval, strict=True))
                | {"n": len(own), "p": first["p_group"], "at": own["at"].max()}
                | {"chosen": chosen.sort_values(ascending=False, kind="stable").to_dict()}
            )
        curve = pd.DataFrame(points)
        curve.loc[curve["p"].isna(), ["score", "ci_low", "ci_high"]] = float("nan")
        return _in_order(curve)

    def curve(self, subject: str | None) -> pd.DataFrame:
        """A subject's, or the group's."""
        if subject is None:
            return self.group.dropna(subset="score")
        return _in_order(self.rows[self.rows["subject"] == subject])

    def by_subject(self) -> pd.DataFrame:
        """A column for each subject, beside the rows of ``group``."""
        wide = self.rows.pivot(index="point", columns="subject", values="score")
        return wide.reindex(index=self.group.index, columns=self.subjects)


def _in_order(curve: pd.DataFrame) -> pd.DataFrame:
    curve = curve.set_index("point")
    if all(isinstance(at, str) for at in curve["at"]):
        return curve
    return curve.assign(at=pd.to_numeric(curve["at"])).sort_values(["low", "at"])

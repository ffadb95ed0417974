"""A leaderboard that prints the columns which matter, where pandas would cut out the middle."""

from html import escape
from typing import Any

import pandas as pd

from mibench._keys import CONDITION_COLUMNS
from mibench.stats._scores import describe, without_the_usual

_MAIN = ["rank", "pipeline", "mean", "ci_low", "ci_high", "n", "tied_with_best", "p_chance"]
_ABOUT = (*CONDITION_COLUMNS, "metric", "simulated", "adaptive")
_NEEDED = {*_MAIN, "metric", "simulated", "adaptive", "status", "own_band", "note"}
_MOST_ROWS = 100


class Leaderboard(pd.DataFrame):
    """A ``DataFrame`` in all else. Once columns are chosen or added, it prints as any other."""

    @property
    def _constructor(self) -> Any:
        return Leaderboard

    def _parts(self) -> list[tuple[str, pd.DataFrame]]:
        is_whole = self.columns.is_unique and set(self.columns) >= _NEEDED
        if not (is_whole and len(self) and self.columns[-1] == "note"):
            return []
        table = pd.DataFrame(self[:_MOST_ROWS])
        about = [name for name in _ABOUT if name in table]
        keys = table[about].astype(str).fillna("")
        # Rows stay in their order, however they were sorted.
        groups = [
            own for _, own in table.groupby(keys.ne(keys.shift()).any(axis=1).cumsum().to_numpy())
        ]
        places = without_the_usual([own[about[:-2]].iloc[0].to_dict() for own in groups])
        parts = []
        for own, place in zip(groups, places, strict=True):
            marks = [word.upper() for word in about[-2:] if own[word].iloc[0]]
            remarkable = [c for c in ("status", "own_band") if not own[c].isin(["ok", ""]).all()]
            shown = own[[*_MAIN, *remarkable]].round(9).round({"p_chance": 4})
            shown[_MAIN[2:5]] = shown[_MAIN[2:5]].map("{:.3f}".format)
            parts.append((" · ".join([describe(place), *marks]), shown))
        return parts

    def _size(self) -> str:
        first = f"; the first {_MOST_ROWS} rows are shown" * (len(self) > _MOST_ROWS)
        return f"[{len(self)} rows x {self.shape[1]} columns{first}; .columns lists them all]"

    def __repr__(self) -> str:
        parts = [f"{title}\n{rows.to_string()}\n" for title, rows in self._parts()]
        return "\n".join([*parts, self._size()]) if parts else repr(pd.DataFrame(self))

    def _repr_html_(self) -> Any:
        parts = [f"<h4>{escape(title)}</h4>{rows.to_html()}" for title, rows in self._parts()]
        if not parts:
            return pd.DataFrame(self)._repr_html_()  # type: ignore[operator]
        return "\n".join([*parts, f"<p>{self._size()}</p>"])

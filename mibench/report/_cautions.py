"""Which doubts concern which scores, and those that must go wherever the scores are quoted."""

from collections.abc import Iterable, Sequence

import pandas as pd

from mibench.analyses.audit._order import IN_ORDER
from mibench.report._doubts import Doubt, named
from mibench.report._scope import COLUMNS, Place, Scopes, where


class Cautions:
    """Matches a report's doubts to its tables."""

    def __init__(self, scores: pd.DataFrame, doubts: Sequence[Doubt]) -> None:
        self._scopes = Scopes(scores)
        self._doubted: set[int] = set()
        self._quoted: list[tuple[Doubt, Place, set[int]]] = []
        for doubt in doubts:
            for place in doubt.places or [{"subjects": doubt.subjects}]:
                rows = self._scopes.concerned({**place, "dataset": doubt.dataset})
                self._doubted |= rows
                if doubt.check or doubt.in_order:
                    self._quoted.append((doubt, place, rows))

    def any_about(self, places: Iterable[Place]) -> bool:
        """Whether a warning or a flag concerns these scores."""
        return not self._doubted.isdisjoint(self._scopes.held(places))

    def about_all(self) -> list[str]:
        """The cautions of the whole report."""
        return self.about([{}])

    def about(self, places: Iterable[Place]) -> list[str]:
        """A sentence for each dataset. A flag that concerns only some of the scores says which."""
        held = self._scopes.held(places) & self._scopes.scored
        rows = self._scopes.rows
        varying = [c for c in COLUMNS[1:] if len({rows[number][c] for number in held}) > 1]
        subjects: dict[tuple[str, str, str], set[str]] = {}
        for doubt, place, concerned in self._quoted:
            if own := concerned & held:
                what = f"the audit flags '{doubt.check}'" if doubt.check else IN_ORDER.lower()
                label = where({c: rows[min(own)][c] for c in varying if c in place})
                subjects.setdefault((doubt.dataset, what, label), set()).update(place["subjects"])
        clauses: dict[str, dict[str, list[str]]] = {}
        for (dataset, what, label), who in subjects.items():
            clause = f"{what} for {named('subject', who)}"
            clauses.setdefault(dataset, {}).setdefault(clause, []).append(label)
        return [
            f"Caution: in {dataset}, {'; '.join(map(_placed, own, own.values()))}."
            for dataset, own in clauses.items()
        ]


def _placed(clause: str, labels: Sequence[str]) -> str:
    return f"{clause} ({'; '.join(labels)})" if all(labels) else clause

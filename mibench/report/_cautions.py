"""Which warnings concern which scores, and those that must go wherever the scores are quoted."""

from collections.abc import Iterable, Sequence

import pandas as pd

from mibench._keys import TRIAL_COLUMNS
from mibench._notes import Note
from mibench.analyses.audit._order import IN_ORDER
from mibench.report._places import COLUMNS, Place, Places, label, telling_apart, with_size
from mibench.report._warnings import named


class Cautions:
    """Matches a report's warnings to its tables."""

    def __init__(self, scores: pd.DataFrame, warnings: Sequence[Note]) -> None:
        self._places = Places(scores)
        self._scores = scores[scores["status"] == "ok"]
        self._doubted: list[tuple[Note, set[int]]] = []
        self._quoted: list[tuple[Note, Place, set[int]]] = []
        for note in warnings:
            self._doubted.append((note, doubted := set()))
            for place in note.concerns:
                rows = self._places.concerned({**place, "dataset": note.dataset})
                for cleared in place.get("cleared", ()):
                    rows -= self._places.concerned(cleared)
                doubted |= rows
                if note.code in ("flag", "order"):
                    self._quoted.append((note, place, rows))

    def any_about(self, places: Iterable[Place]) -> bool:
        """Whether a warning or a flag concerns these scores."""
        return bool(self.notes_about(places))

    def notes_about(self, places: Iterable[Place]) -> list[Note]:
        """The warnings and flags that concern these scores."""
        held = self._places.held(places)
        return [note for note, rows in self._doubted if not rows.isdisjoint(held)]

    def subjects_of(self, places: Iterable[Place], among: Sequence[Place] = ()) -> set[str]:
        """Whose scores these are. With ``among``, those whom it names for all of these trials."""
        found, lacking = set(), set()
        table = self._scores.reindex(columns=TRIAL_COLUMNS).astype(object).fillna("")
        keys = list(table.itertuples(index=False, name=None))
        rows = [self._places.rows[n] for n in self._places.held(places) & self._places.scored]
        for trials in {tuple(row[c] for c in TRIAL_COLUMNS) for row in rows}:
            subjects = set(self._scores.loc[[own == trials for own in keys], "subject"])
            alike = (p for p in among if tuple(p.get(c, "") for c in TRIAL_COLUMNS) == trials)
            found |= subjects
            lacking |= subjects - {subject for place in alike for subject in place["subjects"]}
        return found - lacking if among else found

    def about(self, places: Iterable[Place], but: Iterable[Place] = ()) -> list[str]:
        """A sentence for each dataset."""
        found = self.clauses(places, but).items()
        return [f"Caution: in {dataset}, {'; '.join(own)}." for dataset, own in found]

    def clauses(self, places: Iterable[Place], but: Iterable[Place] = ()) -> dict[str, list[str]]:
        """Each dataset's flags. One that concerns only some of the scores says which."""
        held, apart = self._places.held(places) & self._places.scored, self._places.held(but)
        rows = self._places.rows
        varying = telling_apart([rows[number] for number in held], COLUMNS[1:])
        subjects: dict[tuple[str, str, str], set[str]] = {}
        for note, place, concerned in self._quoted:
            if (own := concerned & held) and own.isdisjoint(apart):
                what = IN_ORDER.lower() if note.code == "order" else note.brief
                named_by = {*place, *(c for cleared in place.get("cleared", ()) for c in cleared)}
                fixed = [
                    c for c in varying if c in named_by and len({rows[n][c] for n in own}) == 1
                ]
                where = label(with_size(rows[min(own)], fixed))
                subjects.setdefault((note.dataset, what, where), set()).update(place["subjects"])
        clauses: dict[str, dict[str, list[str]]] = {}
        for (dataset, what, where), who in subjects.items():
            clause = f"{what} for {named('subject', who)}"
            clauses.setdefault(dataset, {}).setdefault(clause, []).append(where)
        return {name: list(map(_placed, own, own.values())) for name, own in clauses.items()}


def _placed(clause: str, labels: Sequence[str]) -> str:
    return f"{clause} ({'; '.join(labels)})" if all(labels) else clause

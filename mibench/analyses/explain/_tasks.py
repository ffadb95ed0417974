"""Which commands suit a person: every pair's score, and that of the set chosen in training."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations

import numpy as np

from mibench._errors import NotApplicableError
from mibench._keys import Contrast
from mibench.analyses.explain._question import Bench, Question, Row, Tested, Tester, mean_score
from mibench.data._card import Card
from mibench.plans._conditions import Condition
from mibench.schemes._folds import Fold
from mibench.schemes._scheme import Scope
from mibench.schemes._usable_folds import Split

Labels = tuple[int, ...]

_MOST_FOR_TRIPLES = 8  # tasks, which make 56 sets of three


@dataclass(frozen=True)
class Tasks(Question):
    """Without ``as_given``, the card's tasks take the place of its contrasts."""

    as_given: bool = False

    name = "tasks"

    def contrast(self, asked: Condition, card: Card) -> Contrast:
        return asked.contrast if self.as_given else card.contrast(",".join(card.tasks))

    def conditions(self, asked: Condition, card: Card) -> list[Condition]:
        contrast = self.contrast(asked, card)
        if len(contrast.classes) < 3:
            raise NotApplicableError("There are two tasks only, and so nothing to choose.")
        if asked.scheme.scope >= Scope.DATASET:
            raise NotApplicableError(
                "Tasks are chosen for a person from their own trials. Use a scheme within subjects."
            )
        recipe = asked.recipe.serving(card, [contrast])
        return [replace(asked, contrast=contrast, recipe=recipe)]

    def metric(self, condition: Condition, given: str | None) -> str:
        # Plain accuracy would favour the pairs in which one task has more trials.
        return given if given in ("roc_auc", "kappa") else "balanced_accuracy"

    def points(self, bench: Bench) -> Iterator[Row]:
        classes = bench.trials.classes
        sets = _Sets(bench)
        for size in (2, 3) if 3 < len(classes) <= _MOST_FOR_TRIPLES else (2,):
            for labels in combinations(range(len(classes)), size):
                point = {"part": "set", "at": sets.name(labels)}
                yield from bench.rows(point, partial(sets.test, labels), size)
            rows = bench.rows({"part": "own", "at": size}, partial(sets.test_best, size), size)
            for row, split in zip(rows, bench.splits, strict=True):
                if row["status"] == "ok":
                    times = Counter(map(sets.name, sets.choices(size, split)))
                    row["chosen"] = {name: n / len(split.folds) for name, n in times.items()}
                yield row


class _Sets:
    """Each set is tested once in each fold, and each pair once inside each training fold."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._trials = bench, bench.trials
        self._tester = cache(self._new_tester)
        self._tested: dict[tuple[Labels, str], list[Tested | None]] = {}
        self._inner: dict[bytes, dict[Labels, float]] = {}

    def name(self, labels: Labels) -> str:
        return ",".join(self._trials.classes[label] for label in labels)

    def test(self, labels: Labels, split: Split) -> list[Tested | None]:
        if (labels, split.session) not in self._tested:
            self._tested[labels, split.session] = self._tester(labels)(split.folds)
        return self._tested[labels, split.session]

    def test_best(self, size: int, split: Split) -> list[Tested | None]:
        return [self.test(own, split)[n] for n, own in enumerate(self.choices(size, split))]

    def choices(self, size: int, split: Split) -> list[Labels]:
        """For each fold, the set whose pairs score best within its training trials."""
        candidates = list(combinations(range(len(self._trials.classes)), size))
        return [
            max(candidates, key=partial(_mean_of_pairs, self._pair_scores(fold)))
            for fold in split.folds
        ]

    def _new_tester(self, labels: Labels) -> Tester:
        return self._bench.tester(self._trials.of_classes(labels))

    def _pair_scores(self, fold: Fold) -> dict[Labels, float]:
        if fold.name not in self._inner:
            inner = self._bench.inner_folds(fold.train)
            pairs = combinations(range(len(self._trials.classes)), 2)
            self._inner[fold.name] = {pair: mean_score(self._tester(pair)(inner)) for pair in pairs}
        return self._inner[fold.name]


def _mean_of_pairs(scores: Mapping[Labels, float], labels: Labels) -> float:
    return float(np.mean([scores[pair] for pair in combinations(labels, 2)]))

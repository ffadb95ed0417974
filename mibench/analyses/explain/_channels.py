"""Where, and how few would do: each neighbourhood's score, and those of the best few channels."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from mibench._errors import NotApplicableError
from mibench.analyses.explain._channel_ranking import ChannelRanking
from mibench.analyses.explain._question import Bench, Question, Row, Tested, mean_score
from mibench.data._channels import place_channels
from mibench.schemes._folds import Rows
from mibench.schemes._usable_folds import Split

_COUNTS = (1, 2, 4, 8, 16, 32)
_TRIED = 4  # channels of each ranking
_MOST_NEIGHBOURS = 4
_CHANNELS_PER_NEIGHBOUR = 5  # so that a neighbourhood is a small part of a small cap too


@dataclass(frozen=True)
class Channels(Question):
    name = "channels"

    def points(self, bench: Bench) -> Iterator[Row]:
        trials, index = bench.trials, bench.index
        if len(names := trials.layout.channels) < 2:
            raise NotApplicableError("There is one channel only.")
        positions = place_channels(names, [*names, *index.left_out], index.positions)
        for name in names:
            near = _neighbourhood(name, positions)
            point: Row = {"part": "neighbourhood", "at": name, "near": near}
            point["position"] = positions.get(name)
            yield from bench.plain_rows(point, trials.of_channels(near))
        yield from _fewer(bench)
        yield from bench.plain_rows({"part": "count", "at": len(names)}, trials)


def _neighbourhood(name: str, positions: Mapping[str, Sequence[float]]) -> list[str]:
    if name not in positions:
        return [name]
    count = min(_MOST_NEIGHBOURS, len(positions) // _CHANNELS_PER_NEIGHBOUR)
    others = [other for other in positions if other != name]
    others.sort(key=lambda other: np.linalg.norm(np.subtract(positions[other], positions[name])))
    return [name, *others[:count]]


def _fewer(bench: Bench) -> Iterator[Row]:
    trials, names = bench.trials, bench.trials.layout.channels
    counts = [count for count in _COUNTS if count < len(names)]
    ranking = ChannelRanking(trials.all_samples(), trials.labels, trials.context["sessions"])

    orders = {}
    for fold in (fold for split in bench.splits for fold in split.folds):
        if (training := fold.train.tobytes()) not in orders:
            orders[training] = _order(bench, ranking, fold.train, counts[-1])

    def choices(count: int, split: Split) -> list[list[str]]:
        return [orders[fold.train.tobytes()][:count] for fold in split.folds]

    def test(count: int, split: Split) -> list[Tested | None]:
        each = zip(choices(count, split), split.folds, strict=True)
        return [bench.tester(trials.of_channels(own))([fold])[0] for own, fold in each]

    for count in counts:
        rows = bench.rows({"part": "count", "at": count}, partial(test, count))
        for row, split in zip(rows, bench.splits, strict=True):
            times = Counter(name for own in choices(count, split) for name in own)
            yield row | {"chosen": {name: n / len(split.folds) for name, n in times.items()}}


def _order(bench: Bench, ranking: ChannelRanking, train: Rows, count: int) -> list[str]:
    """Take the ranking whose first channels the pipeline does best with in training."""
    names, inner = bench.trials.layout.channels, bench.inner_folds(train)
    orders = [(names[place] for place in order) for order in ranking.orders(train)]
    firsts = [list(islice(order, min(count, _TRIED))) for order in orders]

    def merit(number: int) -> float:
        with suppress(Exception):  # the points themselves will say why the pipeline cannot run
            return mean_score(bench.tester(bench.trials.of_channels(firsts[number]))(inner))
        return -np.inf

    best = max(range(len(orders)), key=merit)
    return [*firsts[best], *islice(orders[best], count - len(firsts[best]))]

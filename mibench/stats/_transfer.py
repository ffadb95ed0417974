"""What other subjects add to a subject's own calibration trials."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mibench._english import sentences
from mibench.stats._learning_curve import Curves, curves
from mibench.stats._scheme_traits import in_transfer, inflation, on_leaderboards
from mibench.stats._scores import VALUE, as_one_table, sessions_of, tidy
from mibench.stats._tests import ALPHA, Inference, holm, paired_t

_COLUMNS = (
    *("pipeline", "size", "accuracy", "baseline", "baseline_accuracy"),
    *("gain", "ci_low", "ci_high", "n", "p", "p_adjusted", "needed", "saved", "at_least"),
    *("saved_shown", "adaptive"),
)
_CHANCE = "chance"


@dataclass(frozen=True)
class Transfer:
    """A condition's curves by scheme, on the same sessions. ``gains`` is empty without both."""

    condition: dict[str, object]
    simulated: bool
    curves: dict[str, Curves]
    gains: pd.DataFrame


def trials_saved(scores: pd.DataFrame) -> pd.DataFrame:
    """Give the gains of all conditions as one table."""
    parts = (
        found.condition | dict(found.gains.items()) | {"simulated": found.simulated}
        for found in transfers(scores)
        if not found.gains.empty
    )
    return as_one_table(parts, [*_COLUMNS, "simulated"])


def transfers(scores: pd.DataFrame) -> list[Transfer]:
    """Pair the curves of ``transfer`` with those of ``calibration`` on the same test trials."""
    rows = scores[in_transfer(scores)]
    alike: dict[tuple[Any, ...], dict[str, Curves]] = {}
    for found in sorted(curves(rows), key=lambda each: each.condition["scheme"] != "transfer"):
        key = tuple((name, value) for name, value in found.condition.items() if name != "scheme")
        alike.setdefault(key, {})[str(found.condition["scheme"])] = found
    paired = []
    for key, both in alike.items():
        cells = both["transfer"].cells if list(both) == ["transfer"] else pd.DataFrame()
        if len(cells) and on_leaderboards(cells).all() and not both["transfer"].note:
            continue  # one size is no curve, and its leaderboard says it all
        both, gains = _on_same_sessions(both), pd.DataFrame(columns=_COLUMNS)
        if (
            len(both) == 2
            and sessions_of(both["transfer"].cells)
            == sessions_of(both["calibration"].cells)
            != set()
        ):
            gains = _gains(both["transfer"], both["calibration"])
        paired.append(Transfer(dict(key), next(iter(both.values())).simulated, both, gains))
    return sorted(paired, key=lambda each: each.simulated)


def _on_same_sessions(both: dict[str, Curves]) -> dict[str, Curves]:
    shared = set.intersection(*(sessions_of(found.cells) for found in both.values()))
    narrowed = dict(both)
    for scheme, found in both.items():
        if shared and sessions_of(found.cells) != shared:
            cells = tidy(found.cells)
            cells = cells[pd.MultiIndex.from_frame(cells[["subject", "session"]]).isin(shared)]
            (own,) = curves(cells.drop(columns="size"))
            note = f"{scheme} is shown on the {len(shared)} sessions that both schemes have."
            narrowed[scheme] = replace(own, note=sentences(found.note, note), reasons=found.reasons)
    return narrowed


def _by_subject(found: Curves, column: str = VALUE) -> pd.DataFrame:
    """A row per pipeline and size, and a column per subject."""
    return found.cells.groupby(["pipeline", "size", "subject"])[column].mean().unstack("subject")


def _gains(with_others: Curves, alone: Curves) -> pd.DataFrame:
    own, rows = _by_subject(with_others), []
    against = {kind: _baselines(alone, kind) for kind in set(with_others.table["adaptive"])}
    for point in with_others.table.itertuples():
        baselines = against[point.adaptive]
        if point.size not in baselines or len(baselines) < 2:
            continue
        name, baseline = baselines[point.size]
        scores = own.loc[point.pipeline, point.size].to_numpy(float)
        test = _tested(scores, baseline)
        curve = {size: values.mean() for size, (_, values) in baselines.items()}
        needed, at_least = _trials_needed(curve, point.accuracy)
        gain, interval = point.accuracy - baseline.mean(), test.ci or (np.nan, np.nan)
        rows.append(
            (
                *(point.pipeline, point.size, point.accuracy, name, baseline.mean()),
                *(gain, *interval, len(scores), test.p, np.nan),
                *(needed, needed - point.size, at_least),
                *(
                    _largest_beaten(scores, baselines, point.size, len(own)) - point.size,
                    point.adaptive,
                ),
            )
        )
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))


def _tested(scores: Any, baseline: Any) -> Inference:
    return paired_t(scores, baseline, inflation=inflation(len(scores), shared=True))


def _largest_beaten(
    scores: Any, baselines: dict[int, tuple[str, Any]], start: int, n_points: int
) -> int:
    """Go up the sizes until a test fails, which costs no correction. Trying all points does."""
    largest = start
    for size, (_, baseline) in baselines.items():
        if size >= start:
            if not (
                scores.mean() > baseline.mean() and _tested(scores, baseline).p * n_points < ALPHA
            ):
                break
            largest = size
    return largest


def _baselines(alone: Curves, adaptive: bool) -> dict[int, tuple[str, Any]]:
    """The best pipeline at each size, with its subjects' scores. That it is picked favours it."""
    scores = _by_subject(alone)
    found = {0: (_CHANCE, _by_subject(alone, "chance_level").iloc[0].to_numpy(float))}
    allowed = alone.table if adaptive else alone.table[~alone.table["adaptive"]]
    for size, points in allowed.groupby("size"):
        best = points["pipeline"].loc[points["accuracy"].idxmax()]
        found[size] = best, scores.loc[best, size].to_numpy(float)
    return found


def _trials_needed(curve: dict[int, float], accuracy: float) -> tuple[float, bool]:
    """Where the curve first reaches it, between sizes on a log scale; else its end, and True."""
    sizes, values = np.array(list(curve)), np.array(list(curve.values()))
    if not (reached := values >= accuracy).any():
        return float(sizes[-1]), True
    around = slice(max(reached.argmax() - 1, 0), reached.argmax() + 1)
    return float(np.expm1(np.interp(accuracy, values[around], np.log1p(sizes[around])))), False

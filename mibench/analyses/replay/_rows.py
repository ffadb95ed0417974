"""A row for each condition, pipeline and subject: the live figures beside the offline score."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mibench._keys import CONDITION_COLUMNS, CellKey
from mibench.analyses.decoding._cell import Cell, with_habits
from mibench.analyses.replay._analysis import Replayed
from mibench.analyses.replay._settings import Settings
from mibench.plans._conditions import PlannedDataset
from mibench.stats._scores import hit_rates, wolpaw_bits

FIGURES = (
    *("hit_rate", "wrong_rate", "hit_rate_by_luck", "false_per_minute", "no_fire_rate"),
    *("no_fire_per_minute", "latency", "bits_per_minute", "offline", "offline_bits_per_minute"),
)
_SETTINGS = ("no_fire", "width", "step", "hold", "false_rate")
COLUMNS = (
    *("pipeline", "subject", *FIGURES, "metric", "trials", "minutes", "idle_minutes"),
    *("status", "reason", *CONDITION_COLUMNS, *_SETTINGS, "simulated"),
    *("curve", "commands", "timeline"),
)


def replay_rows(
    datasets: Sequence[PlannedDataset],
    settings: Settings,
    live: Sequence[Replayed],
    cells: Sequence[Cell],
) -> pd.DataFrame:
    """Give them in the plan's order. ``cells`` are the offline scores of the same splits."""
    figures = {part.key: part.figures for part in live}
    offline: dict[CellKey, list[Cell]] = {}
    for cell in with_habits(cells):
        offline.setdefault(replace(cell.key, session=""), []).append(cell)
    rows = []
    for dataset in datasets:
        for condition in dataset.conditions:
            shared = vars(settings) | {"simulated": dataset.source.simulated, "reason": ""}
            shared["no_fire"] = ",".join(settings.no_fire)
            for entry in condition.pipelines:
                for subject in condition.subjects:
                    key = condition.cell(entry.name, subject, "")
                    rows.append(key.as_row() | shared | _beside(figures[key], offline.get(key, ())))
    frame = pd.DataFrame(rows, columns=list(COLUMNS))
    floats = dict.fromkeys((*FIGURES, "minutes", "idle_minutes"), float)
    return frame.astype(floats | dict.fromkeys(("trials", "folds"), "Int64"))


def _beside(live: dict[str, Any], cells: Sequence[Cell]) -> dict[str, Any]:
    """A pipeline that fails offline, as for remembering earlier fits, gets no live figures."""
    if live["status"] == "ok" and (failed := [c for c in cells if c.row["status"] == "failed"]):
        return {"status": "failed", "reason": failed[0].reason}
    if not (scored := [cell.row for cell in cells if cell.row["status"] == "ok"]):
        return live
    table = pd.DataFrame(scored)
    bits = wolpaw_bits(hit_rates(table), table["n_classes"]) * 60 / table["trial_seconds"]
    means = {"offline": table["score"].mean(), "offline_bits_per_minute": bits.mean()}
    return live | means | {"metric": scored[0]["metric"]}

"""The overview of pipelines by conditions, with the page's controls."""

from functools import cached_property
from typing import Any

import pandas as pd

from mibench.report._overview import MARKS, Column, Overview
from mibench.report._pipeline_wording import describe_pipeline
from mibench.report._places import HEADING, label
from mibench.report.sections._leaderboards import Leaderboards
from mibench.report.sections._section import Section
from mibench.results._pipeline_definitions import definitions_in
from mibench.stats._tests import ALPHA


class OverviewSection(Section):
    is_optional = True
    marks = MARKS

    @cached_property
    def overview(self) -> Overview:
        return Overview(self.content.section(Leaderboards).boards)

    def navigation(self) -> dict[str, str]:
        return {"overview": "Overview"} if self.overview.columns else {}

    @cached_property
    def descriptions(self) -> dict[str, str]:
        """What each pipeline is."""
        found: dict[str, dict[str, None]] = {}
        for definition in definitions_in(self.results.manifest, self.results.scores):
            found.setdefault(definition["name"], {})[describe_pipeline(definition, True)[0]] = None
        return {name: "; or ".join(filter(None, texts)) for name, texts in found.items()}

    def facts(self, column: Column) -> dict[str, Any]:
        """What the page's script needs: the filters' values, and the pairs that differ."""
        rows = {name: number for number, name in enumerate(self.overview.pipelines)}
        differing = [
            [rows[a], rows[b]]
            for board in column.boards
            for (a, b), (_, p, _) in board.matrix().items()
            if pd.notna(p) and p < ALPHA
        ]
        return {key: label({key: column.condition.get(key)}) for key in HEADING} | {
            "metric": column.metric,
            "boards": [board.name for board in column.boards],
            "differing": differing,
        }

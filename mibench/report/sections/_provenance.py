"""Where the results came from: datasets, versions, the methods paragraph and the plan."""

import json

from mibench.report._methods import methods
from mibench.report.sections._section import Section


class Provenance(Section):
    def navigation(self) -> dict[str, str]:
        return {"provenance": "Provenance"}

    def paragraph(self) -> tuple[str, list[str]]:
        return methods(self.content)

    def plan(self) -> str:
        plan = self.results.manifest.get("plan")
        return json.dumps(plan, indent=2, ensure_ascii=False, default=str)

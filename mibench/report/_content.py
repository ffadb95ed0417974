"""All that a report says, worked out once for the page and for the exports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, TypeVar

from mibench._english import sentences
from mibench.report._cautions import Cautions
from mibench.report._table import Table
from mibench.report._warnings import warnings_about
from mibench.report.sections._registry import SECTIONS
from mibench.report.sections._section import Plot, Section
from mibench.results._results import Results

Kind = TypeVar("Kind", bound=Section)


class Content:
    """The sections, and what they share. ``faults`` are warnings about the whole folder."""

    def __init__(
        self,
        results: Results,
        audit: Sequence[Mapping[str, Any]] = (),
        study: Mapping[str, Any] | None = None,
        faults: Sequence[str] = (),
    ) -> None:
        self.results, self.audit, self.study, self.faults = results, audit, study, faults
        self.scored = results.scores[results.scores["status"] == "ok"]
        #: The pipelines that read the unlabelled test trials.
        self.adaptive = list(self.scored.loc[self.scored["adaptive"], "pipeline"].unique())
        definitions = results.manifest.get("pipelines") or ()
        #: Those that are not built in, which their users will look for.
        self.own_pipelines = {each["name"] for each in definitions if each.get("source")}
        self.warnings = warnings_about(results, audit)
        self.cautions = Cautions(results.scores, self.warnings)
        self._images: dict[str, str] = {}
        self._made: dict[type[Section], Any] = {}
        kinds = (resolve_name(f"{__package__}.sections.{place}") for place in SECTIONS)
        self.sections: list[Section] = [self.section(kind) for kind in kinds]

    def section(self, kind: type[Kind]) -> Kind:
        """The one section of this class, for another that builds on it."""
        if kind not in self._made:
            self._made[kind] = kind(self)
        made: Kind = self._made[kind]
        return made

    def tables(self) -> Iterator[Table]:
        """Every table that is exported. Away from the page, each needs its own cautions."""
        for section in self.sections:
            for table in section.tables():
                cautions = self.cautions.about(table.places)
                yield replace(table, note=sentences(table.note.strip(), *cautions))

    def figures(self) -> Iterator[Plot]:
        """Every figure that is exported, with the cautions that its table has."""
        return (self.cautioned(plot) for section in self.sections for plot in section.figures())

    def cautioned(self, plot: Plot) -> Plot:
        """The same, with any cautions about its scores written below it."""

        def draw() -> Any:
            from mibench.report._plot_style import with_note

            note = sentences(*self.cautions.about(plot.places))
            return with_note(plot.draw(), note) if note else plot.draw()

        return plot._replace(draw=draw)

    def image(self, plot: Plot) -> str:
        """The figure as the source of an image. One that the page shows twice is drawn once."""
        from mibench.report._plot_style import image_url

        if plot.name not in self._images:
            self._images[plot.name] = image_url(self.cautioned(plot).draw())
        return self._images[plot.name]

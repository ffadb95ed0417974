"""What every section has: a template, and any navigation, tables, figures and methods text."""

from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from mibench.report._places import Place
from mibench.report._references import References
from mibench.report._table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mibench.report._content import Content

#: Of one section. The page is written after every run, and a wide sweep must not make that slow.
MOST_FIGURES = 12


class Plot(NamedTuple):
    """A figure, drawn only when it is needed. ``name`` is the stem of its exported files."""

    name: str
    simulated: bool
    draw: Callable[[], "Figure"]
    alt: str = ""  # what it shows, for those who cannot see it
    on_page: bool = True
    places: Collection[Place] = ({},)  # the scores that it shows, as a table has them


class Section:
    """A subclass overrides what it has. Its template sees it as ``section``."""

    #: Jinja source. By default it is the ``.html`` file of the module's name.
    template: ClassVar[str] = ""
    #: Sections with the same number give their methods in the page's order.
    methods_order: ClassVar[int] = 0
    #: Whether its template is empty unless it has ``navigation``.
    is_optional: ClassVar[bool] = False

    def __init__(self, content: "Content") -> None:
        self.content = content
        self.results = content.results

    def navigation(self) -> dict[str, str]:
        """The anchors in its template that the page's header links to, with their labels."""
        return {}

    def is_shown(self) -> bool:
        """Compiling a template takes time, which one that would be empty can spare."""
        return not self.is_optional or bool(self.navigation())

    def tables(self) -> Iterable[Table]:
        """The tables to export."""
        return ()

    def figures(self) -> Iterable[Plot]:
        """The figures to export."""
        return ()

    def figures_on_request(self) -> Iterable[Plot]:
        """Those that the page draws in its own way, and that are too many to export."""
        return ()

    def methods(self, references: References) -> Iterable[str]:
        """Sentences on how it was worked out."""
        return ()

    def findings(self) -> Iterable[str]:
        """Sentences on what it shows, which follow all sections' methods."""
        return ()

    @cached_property
    def page_figures(self) -> list[Plot]:
        """The figures that its template may show."""
        return [plot for plot in self.figures() if plot.on_page][:MOST_FIGURES]

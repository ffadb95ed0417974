"""What the engine runs: an analysis, which is a list of units of work."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from mibench._failure import Failure
from mibench.plans._conditions import Condition

if TYPE_CHECKING:
    from mibench.engine._workspace import Workspace

Result = TypeVar("Result")


@dataclass(eq=False)
class Unit(ABC, Generic[Result]):
    """A piece of work that is stored, fails and is timed on its own.

    Attributes
    ----------
    name : hashable
        No other unit of its job has the same.
    label : str
        Says to the user what is being done.
    pipeline : str
        The pipeline whose code it runs, if any. A crash is put down to it.
    bundle : hashable
        A pipeline's units with the same bundle share work, and so go to the same worker.
    """

    name: Hashable
    label: str
    pipeline: str
    bundle: Hashable

    #: The store's folder for its kind.
    shelf: ClassVar[str]

    @abstractmethod
    def store_key(self) -> str | None:
        """Hash all that can change its content; ``None`` if it cannot be stored."""

    @abstractmethod
    def compute(self, stored: Any) -> Any:
        """Give its content, in types that JSON can hold. ``stored`` is any that was not trusted."""

    @abstractmethod
    def result(self, content: Any, earlier: Any) -> Result:
        """What the analysis gets back. ``earlier`` is what the store held, if anything."""

    @abstractmethod
    def failed(self, failure: Failure) -> Result:
        """What it gets back after an error, a crash or a timeout."""

    def trusts(self, stored: Any) -> bool:
        """Whether stored content can be used unseen."""
        return True

    def announce(self) -> str:
        """Say what it will need, before any unit is computed, so that loading can be shared.

        Units that give the same answer are computed one after the other.
        """
        return ""


@dataclass(frozen=True)
class Impossible(Generic[Result]):
    """Stands for a unit that cannot be done, with the result that says why."""

    result: Result


Work = Unit[Result] | Impossible[Result]


class Analysis(ABC, Generic[Result]):
    """An object of this kind travels to the workers, so it holds settings and no data."""

    @abstractmethod
    def units(
        self, workspace: "Workspace", conditions: Sequence[Condition]
    ) -> Iterable[Work[Result]]:
        """The work on one contrast's trials. The ``conditions`` differ in scheme or pipelines."""

"""What every scheme has: its settings, its scope, and a rule for the folds of a session."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar, Self

from mibench._keys import SplitKey
from mibench.schemes._folds import Fold, Session

if TYPE_CHECKING:
    from mibench.data._source import Source


class Scope(IntEnum):
    """How far a session's folds reach for their trials."""

    SESSION = 1
    SUBJECT = 2
    DATASET = 3
    DATASETS = 4


@dataclass(frozen=True)
class Scheme(ABC):
    """A subclass gives ``split``, and has a field for each setting that it ``takes``."""

    name: str
    seed: int

    scope: ClassVar[Scope] = Scope.SESSION
    #: Of ``folds``, ``repeats``, ``train`` and ``test``.
    takes: ClassVar[tuple[str, ...]] = ()
    #: Whether its folds are drawn by class, and so have to move with shuffled labels.
    stratified: ClassVar[bool] = False
    #: Whether it is one of several training sizes, which are tested on the same trials.
    is_point_of_curve: ClassVar[bool] = False
    #: Whether later folds train on more trials than earlier ones.
    training_grows: ClassVar[bool] = False
    #: Whether it trains on no other subject, although its scope is the dataset.
    keeps_to_subject: ClassVar[bool] = False
    #: Whether a user wrote its folds. They are then refused if they leak, and not mended.
    is_users: ClassVar[bool] = False

    @abstractmethod
    def split(self, session: Session) -> list[Fold]:
        """The folds that test the session; none, if it is only trained on.

        Raise ``NotApplicableError`` with the reason if it cannot be tested.
        """

    @classmethod
    def configure(
        cls, name: str, seed: int, settings: Mapping[str, Any], source: "Source"
    ) -> list[Self]:
        """Make the scheme for a dataset, from the ``settings`` that it was given."""
        return [cls(name, seed, **settings)]

    @classmethod
    def understands(cls, setting: str, value: Any) -> bool:
        """Whether a setting that was given for all of a plan's schemes can be meant for this."""
        return setting in cls.takes

    @classmethod
    def settings_of(cls, key: Mapping[str, Any]) -> dict[str, Any]:
        """The settings that give a scheme these columns in the results."""
        return {setting: key[setting] for setting in cls.takes if key[setting]}

    @property
    def key(self) -> SplitKey:
        """The scheme's columns in the results."""
        settings = {setting: getattr(self, setting) for setting in self.takes}
        return SplitKey(self.name, seed=self.seed, **settings)

    @property
    def title(self) -> str:
        """What a reader calls it."""
        return self.name

    @property
    def optional(self) -> bool:
        """Whether a session that it cannot test is left out, rather than shown as ``n/a``."""
        return False

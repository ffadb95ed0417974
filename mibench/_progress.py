"""Progress that can show more than a fraction."""

from abc import ABC, abstractmethod


class NamingProgress(ABC):
    """Like any ``progress``, it is called with the fraction that is done."""

    @abstractmethod
    def __call__(self, done: float) -> None: ...

    @abstractmethod
    def name(self, under_way: str) -> None:
        """Show what is being worked on."""

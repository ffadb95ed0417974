"""The errors that users are meant to read, and the wording of unknown names."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self

_MOST_CHOICES_SHOWN = 25


class InputError(ValueError):
    """A name, file or setting cannot be used. The message gives the cause and the fix."""


class FileInUseError(InputError):
    """Another program holds a file, as Excel does on Windows, or it is protected."""

    @classmethod
    def of(cls, path: object) -> Self:
        """The one message about such a file."""
        return cls(
            f"{path} is open in another program, such as Excel, or is protected. Close it, and run "
            "the same command again. No finished work is lost."
        )


class NotApplicableError(ValueError):
    """A pipeline or scheme does not apply to these trials. The runner shows it as ``n/a``."""


class InterruptedRunError(RuntimeError):
    """The machine stopped a run: the disk filled, or workers died. Finished cells are stored."""


class GivenUpError(RuntimeError):
    """Some work crashed its worker or ran out of time before, and is not tried again."""


class MibenchWarning(UserWarning):
    """Something that a reader of the results should know."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> str:
    """Say that ``name`` is no known ``kind``, with the nearest valid choice and the others."""
    known = [str(choice) for choice in choices]
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.4)
    message = f"Unknown {kind} '{name}'."
    if nearest:
        message += f" Did you mean '{by_folded[nearest[0]]}'?"
    if known:
        more = ", ..." if len(known) > _MOST_CHOICES_SHOWN else "."
        message += f" Choose from: {', '.join(known[:_MOST_CHOICES_SHOWN])}{more}"
    return message

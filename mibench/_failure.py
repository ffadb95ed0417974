"""An error, as the results tell of it."""

from pathlib import Path
from traceback import TracebackException
from typing import NamedTuple, Self

from mibench._errors import GivenUpError, InputError, NotApplicableError

_PACKAGE = Path(__file__).parent


class Failure(NamedTuple):
    """``status`` is ``skipped`` or ``failed``. Only an unforeseen error has a traceback."""

    status: str
    reason: str
    traceback: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """Word an error."""
        if isinstance(error, NotApplicableError):
            return cls("skipped", str(error))
        if isinstance(error, InputError | GivenUpError):
            return cls("failed", str(error))
        reason = f"{type(error).__name__}: {' '.join(str(error).split()):.500}"
        return cls("failed", reason, trimmed_traceback(error))


def trimmed_traceback(error: BaseException) -> str:
    """Leave out mibench's own frames, unless there are no others."""
    details = TracebackException.from_exception(error)
    theirs = [frame for frame in details.stack if not Path(frame.filename).is_relative_to(_PACKAGE)]
    details.stack[:] = theirs or details.stack
    return "".join(details.format())

"""The part of a traceback that a pipeline's author can act on."""

from pathlib import Path
from traceback import TracebackException

_PACKAGE = Path(__file__).parents[1]


def trimmed_traceback(error: BaseException) -> str:
    """Leave out mibench's own frames, unless there are no others."""
    details = TracebackException.from_exception(error)
    theirs = [frame for frame in details.stack if not Path(frame.filename).is_relative_to(_PACKAGE)]
    details.stack[:] = theirs or details.stack
    return "".join(details.format())

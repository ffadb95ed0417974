"""Printing where the encoding lacks some characters, as that of a redirection on Windows does."""

import codecs
import io
import sys

_HANDLER = "mibench-plain"
_PLAIN = {
    **dict.fromkeys("−–—─", "-"),
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "²": "^2", "…": "...", "·": "|", "→": "->"},
}


def print_any_character() -> None:
    """Let stdout and stderr write a plain likeness of what they cannot encode, or its escape."""
    codecs.register_error(_HANDLER, _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(errors=_HANDLER)


def _plainly(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    plain = "".join(_PLAIN.get(sign, sign) for sign in error.object[error.start : error.end])
    return plain.encode("ascii", "backslashreplace").decode("ascii"), error.end

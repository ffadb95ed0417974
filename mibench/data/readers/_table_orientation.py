"""Tables that have a row for each channel, and a column for each sample."""

import csv
import io
from pathlib import Path

from mibench._delimited import SEPARATORS, is_number, split_rows
from mibench._errors import InputError
from mibench.data._channel_names import Likeness, likeness

_FEWEST_SAMPLES = 50
_MOST_UNNAMED_CHANNELS = 130
_MOST_CHANNELS = 300


def with_samples_in_rows(text: str, path: Path) -> tuple[str, list[str]]:
    """Transpose a table if it needs that, and warn if only its shape says so."""
    height = max(text.count("\n"), text.count("\r"))
    last = text[text.rfind("\n", 0, len(text) - 2) + 1 :].strip().rpartition("\r")[2]
    separator = next((mark for mark in SEPARATORS if mark in last), ",")
    if last.count(separator) < max(height, _FEWEST_SAMPLES):
        return text, []
    lines = [row for _, row in split_rows(text, separator)]
    width = len(lines[-1])
    first = next(number for number, row in enumerate(lines) if len(row) == width)
    titles, rows = lines[:first], lines[first:]
    if width <= len(rows) or width < _FEWEST_SAMPLES:
        return text, []
    names = [row[0] for row in rows if not is_number(row[0])]
    electrodes = {name for name in names if likeness(name) is not Likeness.UNKNOWN}
    named = len(electrodes) > max(len(rows) / 2, 1)
    headed = not any(map(is_number, rows[0][1:]))
    if headed and not named and width <= _MOST_CHANNELS:
        return text, []
    shape = f"{len(rows)} rows and {width} columns"
    narrow = len(rows) <= min(_MOST_UNNAMED_CHANNELS, width / 3) and not headed
    if not (named or narrow) or any(len(row) != width for row in rows):
        raise InputError(
            f"{path}: it has {shape}, and does not show what a row is. Save it with a header, a "
            "row for each sample and a column for each channel. Save a row per trial as arrays."
        )
    numbered = [cell.strip() for cell in rows[0]] == [str(n) for n in range(width)]
    if headed or numbered:
        del rows[0]
    turned = io.StringIO()
    csv.writer(turned, delimiter=separator).writerows([*titles, *zip(*rows, strict=True)])
    doubt = (
        "The table is much wider than long, so each row was read as a channel. If a row is a "
        "trial, this is wrong: save the trials as arrays."
    )
    return turned.getvalue(), [] if named else [doubt]

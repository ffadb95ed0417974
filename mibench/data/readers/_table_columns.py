"""Which of a table's columns are channels, and why the others are not."""

import re
from collections.abc import Sequence

import numpy as np

from mibench._errors import InputError
from mibench.data._channels import channel_kind, standard_montage, standard_name
from mibench.data._recording import KEPT_KINDS, Samples
from mibench.data.readers._table_clock import is_time
from mibench.data.readers._table_parsing import Table

_NUMBERED = re.compile(r"(?i)(?:(?:eeg|exg|ch|chan|channel|electrode)[\s._-]*)+\d+|[a-h]\d+")
_KIND_BY_NAME = {
    "quality": r"(cq|eq|hsi)[\s._].*|.*(quality|rawcq|imped|interpolated|headbandon).*",
    "band power": r"(pow|delta|theta|alpha|beta|gamma)[\s._].*",
    "motion": r"(mot|mag|quat)[\s._].*|(acc|gyr).*",
    "counter": r"epoch|trial|block|run|session|subject|id|index|column \d+|unnamed.*",
}


def channel_name(column: str) -> str:
    """A column's name without the prefix that Mind Monitor gives its channels."""
    return re.sub(r"(?i)^raw_", "", column)


def sort_columns(
    table: Table, reserved: dict[str, str], wanted: Sequence[str]
) -> tuple[dict[str, Samples], dict[str, str]]:
    """Return each channel's samples, and the reason for leaving out each other column.

    Beside columns named like electrodes, any other is a channel only if it is ``wanted``:
    a cursor's position or a classifier's output would give the label away.
    """
    electrodes = {standard_name(name) for name in standard_montage().ch_names}
    asked = {standard_name(name).casefold() for name in wanted}
    signals, left_out, unfamiliar = {}, {}, []
    for column in table.frame.columns:
        name = standard_name(channel_name(column))
        first_name = table.repeated.get(column)
        if first_name and standard_name(first_name) in electrodes:
            raise InputError(f"{table.path}: two columns are named '{first_name}'. Rename one.")
        familiar = (
            all(standard_name(part) in electrodes for part in name.split("-"))
            or bool(_NUMBERED.fullmatch(name))
            or name.casefold() in asked
        )
        why = reserved.get(column) or (None if familiar else _reason_in_name(name))
        if not why and not familiar and table.is_text(column):
            why = "text"
        if not why:
            values = table.numbers(column)
            why = _reason_in_values(values, may_be_flat=familiar)
        if why:
            left_out[column] = why
        else:
            signals[column] = values
            if not familiar and channel_kind(name) == "eeg":
                unfamiliar.append(column)
    if sum(channel_kind(column) == "eeg" for column in signals) > len(unfamiliar):
        for column in unfamiliar:
            del signals[column]
            left_out[column] = "not an electrode's name; list it in 'channels' to use it"
    return signals, left_out


def _reason_in_name(name: str) -> str | None:
    if is_time(name):
        return "time"
    for kind, pattern in _KIND_BY_NAME.items():
        if re.fullmatch(pattern, name, flags=re.IGNORECASE):
            return kind
    kind = channel_kind(name)
    return None if kind in KEPT_KINDS else kind


def _reason_in_values(values: Samples, *, may_be_flat: bool) -> str | None:
    steps = np.diff(values[np.isfinite(values)])
    if not steps.size:
        return "no values"
    if not steps.any():
        return None if may_be_flat else "constant"
    if np.mean(steps == 0) > 0.9:
        return "steps or pulses, not a signal"
    return "counter" if np.mean(steps >= 0) > 0.98 else None

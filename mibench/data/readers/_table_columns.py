"""Which of a table's columns are channels, and why the others are not."""

import re
from typing import NamedTuple

import numpy as np

from mibench._errors import InputError
from mibench.data._card import Card
from mibench.data._channel_kinds import ChannelSorter, given_kinds
from mibench.data._channel_names import Likeness, kind_in_name, likeness
from mibench.data._channels import is_standard
from mibench.data._recording import KEPT_KINDS, Samples
from mibench.data.readers._table_clock import is_time
from mibench.data.readers._table_parsing import Table


class Columns(NamedTuple):
    """By column: the samples and kinds of the channels, and why each other one is no EEG."""

    signals: dict[str, Samples]
    kinds: dict[str, str]
    left_out: dict[str, str]
    warnings: list[str]


def channel_name(column: str) -> str:
    """A column's name without the prefix that Mind Monitor gives its channels."""
    return re.sub(r"(?i)^raw_", "", column)


def sort_columns(table: Table, reserved: dict[str, str], card: Card | None) -> Columns:
    """Set time, text and the ``reserved`` columns aside, and sort the rest as any channels."""
    names = {column: channel_name(column) for column in table.frame.columns}
    given = given_kinds(list(names.values()), card)
    values, left_out = {}, {}
    for column, name in names.items():
        first_name = table.repeated.get(column)
        if first_name and is_standard(first_name):
            raise InputError(f"{table.path}: two columns are named '{first_name}'. Rename one.")
        if why := reserved.get(column) or (name not in given and _no_channel(table, column)):
            left_out[column] = why
        elif np.isfinite(numbers := table.numbers(column)).any():
            values[column] = numbers
        else:
            left_out[column] = "no values"
    if not values:
        return Columns({}, {}, left_out, [])
    own = [names[column] for column in values]
    sorter = ChannelSorter(own, ["eeg"] * len(own), [np.array(list(values.values()))], card)
    left_out |= {c: sorter.left_out[names[c]] for c in values if names[c] in sorter.left_out}
    kinds = {c: sorter.kinds[names[c]] for c in values if sorter.kinds[names[c]] in KEPT_KINDS}
    in_order = {column: left_out[column] for column in names if column in left_out}
    return Columns({column: values[column] for column in kinds}, kinds, in_order, sorter.warnings)


def _no_channel(table: Table, column: str) -> str | None:
    """A reason that needs no numbers, so that a stray cell in such a column does no harm."""
    name = channel_name(column)
    if is_time(name):
        return "time"
    if (kind := kind_in_name(name)) and kind not in KEPT_KINDS:
        return kind
    return "text" if likeness(name) is Likeness.UNKNOWN and table.is_text(column) else None

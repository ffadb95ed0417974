"""Calling MNE's readers, without losing those of their warnings that bear on the result."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from mibench.data._convert import events_of, signal_of, with_events
from mibench.data._recording import Recording

_OF_CONCERN = re.compile(
    r"Omitted \d+ annotation|Scaling factor|Physical range|could not be read|record length"
    r"|names are not unique|Inconsistent file"
)


def read_raw(
    reader: Callable[..., mne.io.BaseRaw], path: Path, **options: Any
) -> tuple[Recording, mne.io.BaseRaw]:
    """Read continuous data with its annotations. The recording is not yet tidied."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        raw = reader(path, **options)
        signal = signal_of(raw, str(path))
    said = (" ".join(str(warning.message).split()) for warning in caught)
    concerns = [text for text in said if _OF_CONCERN.search(text)]
    events = events_of(raw.annotations, raw.first_time)
    return with_events(replace(signal, file_faults=concerns), events), raw

"""Calling MNE's readers, without losing those of their warnings that bear on the result."""

import re
import shutil
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne

from mibench._errors import InputError
from mibench.data._convert import events_of, signal_of, with_events
from mibench.data._recording import Recording
from mibench.data.readers._reading import Reading

_OF_CONCERN = re.compile(
    r"Omitted \d+ annotation|Scaling factor|Physical range|could not be read|record length"
    r"|names are not unique|Inconsistent file|likely truncated|sample count from header"
    r"|Could not (parse|decode|find)|No LOG file|do not match|not recognized|unsupported"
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


def read_parts(
    reader: Callable[..., mne.io.BaseRaw], path: Path, parts: Mapping[str, Path], **options: Any
) -> tuple[Recording, mne.io.BaseRaw]:
    """``read_raw``, where MNE wants a lower-case extension, and ``parts`` under their keys."""
    main = path.stem + path.suffix.lower()
    wanted = {main: path, **parts}
    if all(name == file.name for name, file in wanted.items()):
        return read_raw(reader, path, **options)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, file in wanted.items():
            try:
                Path(folder, name).symlink_to(file.absolute(), file.is_dir())
            except OSError:  # Windows lets few users make links
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, Path(folder, name))
        recording, raw = read_raw(reader, Path(folder, main), **options)
    faults = [fault.replace(folder, str(path.parent)) for fault in recording.file_faults]
    return replace(recording, origin=str(path), file_faults=faults), raw


def in_microvolts(recording: Recording) -> Reading:
    """The reading of a format whose numbers are microvolts, which MNE has made volts."""
    return Reading(recording, [1e-6] * len(recording.channels))


def require_package(path: Path, package: str, what: str) -> None:
    """Refuse a file for which MNE needs a package that is not installed."""
    if find_spec(package) is None:
        raise InputError(
            f"{path}: reading {what} recordings needs the package {package}. "
            f"Install it with 'pip install {package}'."
        )

"""Finding a folder's recordings, and reading what a card has to know of them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mibench._errors import InputError
from mibench._files import digest
from mibench._labels import natural_key
from mibench.data.readers._dispatch import is_recording, nothing_to_read
from mibench.data.readers._logs import is_log
from mibench.data.readers._reading import file_beside
from mibench.data.survey._first_look import first_look
from mibench.data.survey._tasks import Timeline

_MOST_FILES_READ = 200
_NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli", "__MACOSX")


@dataclass
class Survey:
    """A folder's recordings, by their paths from it. Of a large folder, only some are read."""

    paths: list[Path] = field(default_factory=list)
    timelines: dict[Path, Timeline] = field(default_factory=dict)
    keys: dict[Path, dict[str, Any]] = field(default_factory=dict)  # that reading needed
    remarks: dict[Path, list[str]] = field(default_factory=dict)
    notes: dict[Path, Sequence[str]] = field(default_factory=dict)
    left_out: dict[Path, dict[str, str]] = field(default_factory=dict)
    faults: dict[Path, str] = field(default_factory=dict)


def survey_folder(root: Path, sfreq: float | None) -> Survey:
    """Read the recordings under ``root``, one at a time."""
    survey, paths = Survey(), _candidates(root)
    # In the order of their hashes, the files read belong to no one subject or run.
    chosen = set(sorted(paths, key=lambda path: digest(path.as_posix()))[:_MOST_FILES_READ])
    for path in paths:
        if path in chosen:
            try:
                recording, keys = first_look(root / path, sfreq)
            except InputError as error:
                survey.faults[path] = str(error)
                continue
            survey.timelines[path], survey.keys[path] = Timeline.of(recording), keys
            survey.remarks[path] = [*recording.file_faults, *recording.warnings]
            survey.left_out[path], survey.notes[path] = recording.left_out, recording.notes
        survey.paths.append(path)
    labels = {
        file_beside(root / path, keys["labels"]).resolve()
        for path, keys in survey.keys.items()
        if "labels" in keys
    }
    survey.faults = {
        p: why for p, why in survey.faults.items() if (root / p).resolve() not in labels
    }
    if not survey.timelines and not survey.faults:
        raise nothing_to_read(root)
    return survey


def _candidates(root: Path) -> list[Path]:
    paths, seen = [], set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = sorted(n for n in folders if not n.startswith(".") and n not in _NOT_RAW)
        if real in seen or {"manifest.json", "scores.csv"} <= set(names):  # a loop, or results
            folders.clear()
            continue
        seen.add(real)
        paths += [Path(folder, name) for name in names if not name.startswith(".")]
        whole = [name for name in folders if is_recording(Path(folder, name))]  # as EGI's .mff
        paths += [Path(folder, name) for name in whole]
        folders[:] = [name for name in folders if name not in whole]
    found = [path for path in paths if is_recording(path) and not is_log(path)]
    return sorted((path.relative_to(root) for path in found), key=natural_key)

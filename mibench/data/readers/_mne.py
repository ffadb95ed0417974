"""The formats that MNE reads."""

import re
from pathlib import Path

import mne

from mibench.data._convert import from_epochs, from_raw
from mibench.data._recording import Recording


def read_with_mne(path: Path) -> Recording:
    """Read continuous data, or a FIF file of epochs."""
    if re.search(r"(?i)[-_]epo\.fif(\.gz)?$", path.name):
        return from_epochs(mne.read_epochs(path, verbose="error"), str(path))
    return from_raw(mne.io.read_raw(path, verbose="error"), str(path))

"""The formats, by their extensions. A new one is a reader and a line here."""

from pathlib import Path

from mibench.data.readers._arrays import ARRAY_SUFFIXES, array_files, read_arrays
from mibench.data.readers._brainvision import brainvision_files, read_brainvision
from mibench.data.readers._edf import read_edf
from mibench.data.readers._eeglab import eeglab_files, read_eeglab
from mibench.data.readers._fif import fif_parts, read_fif
from mibench.data.readers._gdf import read_gdf
from mibench.data.readers._neuroscan import read_neuroscan
from mibench.data.readers._reading import Format
from mibench.data.readers._xdf import read_xdf

_ARRAYS = Format(read_arrays, keys=("arrays", "drop_flagged"), companions=array_files)

FORMATS = {
    ".edf": Format(read_edf, first_bytes=b"0       "),
    ".bdf": Format(read_edf, first_bytes=b"\xffBIOSEMI"),
    ".gdf": Format(read_gdf, keys=("labels", "drop_flagged"), first_bytes=b"GDF "),
    ".vhdr": Format(read_brainvision, companions=lambda path, _: brainvision_files(path)),
    ".set": Format(read_eeglab, companions=lambda path, _: eeglab_files(path)),
    ".cnt": Format(read_neuroscan, keys=("bits",)),
    ".fif": Format(
        read_fif, companions=lambda path, _: fif_parts(path), first_bytes=b"\0\0\0\x64\0\0\0\x1f"
    ),
    ".xdf": Format(read_xdf, keys=("eeg_stream", "marker_stream"), first_bytes=b"XDF:"),
    **dict.fromkeys(ARRAY_SUFFIXES, _ARRAYS),
}


def suffix_of(path: Path) -> str:
    """The extension in lower case. That of a gzipped FIF file or table is the inner one."""
    name = path.name.lower()
    inner = Path(name.removesuffix(".gz")).suffix
    return inner if inner in (".fif", ".csv", ".tsv", ".txt") else Path(name).suffix

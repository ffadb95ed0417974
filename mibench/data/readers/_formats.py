"""The formats, by their extensions. A new one is a reader and a line here."""

from pathlib import Path

from mibench.data.readers import _vendors
from mibench.data.readers._arrays import ARRAY_SUFFIXES, array_files, read_arrays
from mibench.data.readers._bci2000 import is_bci2000, read_bci2000
from mibench.data.readers._brainvision import brainvision_files, read_brainvision
from mibench.data.readers._edf import read_edf
from mibench.data.readers._eeglab import eeglab_files, read_eeglab
from mibench.data.readers._egi import is_egi_raw, read_egi_raw, read_mff
from mibench.data.readers._fif import fif_parts, read_fif
from mibench.data.readers._gdf import gdf_files, read_gdf
from mibench.data.readers._neuroscan import read_neuroscan
from mibench.data.readers._reading import Format
from mibench.data.readers._xdf import read_xdf

_ARRAYS = Format(read_arrays, keys=("arrays",), companions=array_files)
_BRAINVISION = Format(read_brainvision, companions=lambda path, _: brainvision_files(path))

FORMATS = {
    ".edf": Format(read_edf, first_bytes=b"0       "),
    ".bdf": Format(read_edf, first_bytes=b"\xffBIOSEMI"),
    ".gdf": Format(read_gdf, keys=("labels",), companions=gdf_files, first_bytes=b"GDF "),
    ".vhdr": _BRAINVISION,
    ".ahdr": _BRAINVISION,
    ".set": Format(read_eeglab, companions=lambda path, _: eeglab_files(path)),
    ".cnt": Format(read_neuroscan, keys=("bits",)),
    ".fif": Format(
        read_fif, companions=lambda path, _: fif_parts(path), first_bytes=b"\0\0\0\x64\0\0\0\x1f"
    ),
    ".xdf": Format(read_xdf, keys=("eeg_stream", "marker_stream"), first_bytes=b"XDF:"),
    ".cdt": _vendors.CURRY,
    ".mff": Format(read_mff),
    ".nxe": _vendors.EXIMIA,
    ".nedf": _vendors.NEUROELECTRICS,
    ".mefd": _vendors.MEF,
    ".ds": _vendors.CTF,
    **dict.fromkeys((".sqd", ".con"), _vendors.KIT),
    **dict.fromkeys((".ns2", ".ns3", ".ns4", ".ns5", ".ns6"), _vendors.BLACKROCK),
    **dict.fromkeys(ARRAY_SUFFIXES, _ARRAYS),
}
#: Extensions that many programs use. For each format: what shows that a file is of it.
SHARED = {
    ".dat": {
        "BCI2000's header": Format(read_bci2000, fits=is_bci2000),
        "Curry's .dap file beside it": _vendors.CURRY_7,
    },
    ".eeg": {"Nihon Kohden's header": _vendors.NIHON_KOHDEN},
    ".cnt": {"ANT Neuro's header": _vendors.ANT},
    ".raw": {"EGI's header": Format(read_egi_raw, fits=is_egi_raw)},
    ".data": {"Nicolet's .head file beside it": _vendors.NICOLET},
    ".lay": {"Persyst's [FileInfo] section": _vendors.PERSYST},
}


def format_of(path: Path) -> Format | None:
    """A recording's format, by its extension and, where that is shared, by what it holds."""
    suffix = suffix_of(path)
    fitting = (known for known in SHARED.get(suffix, {}).values() if known.fits(path))
    return next(fitting, FORMATS.get(suffix))


def suffix_of(path: Path) -> str:
    """The extension in lower case. That of a gzipped FIF file or table is the inner one."""
    name = path.name.lower()
    inner = Path(name.removesuffix(".gz")).suffix
    return inner if inner in (".fif", ".csv", ".tsv", ".txt") else Path(name).suffix

"""The amplifier makers' formats that MNE reads, each with what its reader gets wrong."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import mne

from mibench._errors import InputError
from mibench._text import decode
from mibench.data._card import Card
from mibench.data._channels import is_standard
from mibench.data._pattern import COMPANIONS
from mibench.data._recording import Recording
from mibench.data.readers._mne import in_microvolts, read_parts, require_package
from mibench.data.readers._reading import Format, Reading, beside, companion, cut_short, first_bytes

_NIHON_ENDINGS = (".21E", ".LOG", ".PNT")


def _parts(path: Path, *endings: str) -> dict[str, Path]:
    """The files of a recording's name that are there, under the names that MNE looks for."""
    found = {path.stem + ending: beside(path, ending) for ending in endings}
    return {name: file for name, file in found.items() if file}


def _missing(path: Path, what: str) -> InputError:
    return InputError(f"{path}: its {what} is missing. Put it beside this file.")


def _as_eeg(recording: Recording, mistyped: Callable[[str, str], bool]) -> Recording:
    pairs = zip(recording.channels, recording.kinds, strict=True)
    return replace(recording, kinds=["eeg" if mistyped(*pair) else pair[1] for pair in pairs])


def _curry_parts(path: Path) -> dict[str, Path]:
    return _parts(path, *COMPANIONS[path.suffix.lower()])


def _read_curry(path: Path, card: Card | None) -> Reading:
    parts = _curry_parts(path)
    headers = [file for name, file in parts.items() if name.endswith((".dpa", ".dpo", ".dap"))]
    if not headers:
        raise _missing(path, f"header, {path.name}.dpa or {path.name}.dpo,")
    header = decode(headers[0].read_bytes())
    # MNE would take the first for multiplexed samples, and put time 0 wrong in the second.
    if re.search(r"DataSampOrder\s*=\s*CHAN", header):
        raise InputError(f"{path}: it is saved channel by channel. Export it sample by sample.")
    if re.search(r"NumTrials\s*=\s*([2-9]|\d\d)", header):
        raise InputError(f"{path}: it is cut into epochs. Name the continuous recording.")
    require_package(path, "curryreader", "Curry")
    recording, _ = read_parts(mne.io.read_raw_curry, path, parts)
    # The trigger channel repeats the events, on top of the port's idle bits.
    events_suffice = bool(recording.marker_counts()) and not (card and card.marker_column)
    return in_microvolts(recording)._replace(chose_markers=events_suffice)


def _read_nihon(path: Path, card: Card | None) -> Reading:
    recording, _ = read_parts(mne.io.read_raw_nihon, path, _parts(path, *_NIHON_ENDINGS))
    # MNE takes any name with a capital Z, such as CZ, for no electrode's.
    return in_microvolts(_as_eeg(recording, lambda name, _: is_standard(name)))


def _read_ant(path: Path, card: Card | None) -> Reading:
    require_package(path, "antio", "ANT Neuro")
    # The recording pauses while impedances are measured.
    options = {"impedance_annotation": "BAD boundary"}
    return in_microvolts(read_parts(mne.io.read_raw_ant, path, _parts(path, ".evt"), **options)[0])


def _read_nicolet(path: Path, card: Card | None) -> Reading:
    parts = _parts(path, ".head")
    return in_microvolts(read_parts(mne.io.read_raw_nicolet, path, parts, ch_type="eeg")[0])


def _persyst_parts(path: Path) -> dict[str, Path]:
    named = re.search(r"(?im)^file[ \t]*=(.*)$", decode(path.read_bytes()))
    if named is None:
        raise InputError(f"{path}: it names no data file, as Persyst's do. Leave it out.")
    data = companion(path, named[1].strip(), (".dat",))
    if data is None:
        raise _missing(path, f"data file, {named[1].strip()},")
    return {Path(named[1].strip()).name: data}


def _read_persyst(path: Path, card: Card | None) -> Reading:
    parts = _persyst_parts(path)
    recording, raw = read_parts(mne.io.read_raw_persyst, path, parts)
    (data,) = parts.values()
    if data.stat().st_size % (len(raw.ch_names) * raw.n_times):
        raise cut_short(data, "it ends inside a sample")
    return in_microvolts(recording)


def _plain(reader: str, package: str = "", maker: str = "") -> Format:
    """A format that is one file or folder, and needs no care."""

    def read(path: Path, card: Card | None) -> Reading:
        if package:
            require_package(path, package, maker)
        recording, _ = read_parts(getattr(mne.io, reader), path, {})
        # Where a file does not say where its electrodes are, MNE assumes inside the head.
        return in_microvolts(_as_eeg(recording, lambda _, kind: kind == "seeg"))

    return Format(read)


def _files(parts: Callable[[Path], dict[str, Path]]) -> Callable[[Path, Card | None], list[Path]]:
    return lambda path, card: list(parts(path).values())


CURRY = Format(_read_curry, companions=_files(_curry_parts))
CURRY_7 = CURRY._replace(fits=lambda path: bool(beside(path, ".dap")))
NIHON_KOHDEN = Format(
    _read_nihon,
    companions=_files(lambda path: _parts(path, *_NIHON_ENDINGS)),
    fits=lambda path: bool(re.match(rb"(EEG|QI|DAE)-\d{3}.{0,4}V\d", first_bytes(path))),
)
ANT = Format(
    _read_ant,
    companions=_files(lambda path: _parts(path, ".evt")),
    fits=lambda path: first_bytes(path).startswith((b"RIFF", b"RF64")),
)
NICOLET = Format(
    _read_nicolet,
    companions=_files(lambda path: _parts(path, ".head")),
    fits=lambda path: bool(beside(path, ".head")),
)
PERSYST = Format(
    _read_persyst,
    companions=_files(_persyst_parts),
    # FieldTrip keeps the positions of electrodes under this extension.
    fits=lambda path: b"[fileinfo]" in first_bytes(path, 2**16).lower(),
)
EXIMIA = _plain("read_raw_eximia")
NEUROELECTRICS = _plain("read_raw_nedf", "defusedxml", "Neuroelectrics")
MEF = _plain("read_raw_mef", "pymef", "MEF")
BLACKROCK = _plain("read_raw_nsx")
CTF = _plain("read_raw_ctf")
KIT = _plain("read_raw_kit")

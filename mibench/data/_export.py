"""Writing a simulation as ordinary files, with a card for them."""

import re
import tempfile
from pathlib import Path

import mne
import yaml

from mibench._errors import InputError, unknown
from mibench._files import write_text
from mibench.data._card import Card
from mibench.data._simulated import SimulatedSource
from mibench.data._source import SIMULATED_MARK, Source

_SUFFIXES = {"edf": ".edf", "fif": ".fif", "brainvision": ".vhdr"}
_FILES = "sub-{subject}/ses-{session}/run-{run}"
_NOTICE = """\
The recordings in this folder are SIMULATED. Their effects were planted by mibench, so they say
nothing about people. Keep this file with them: it makes mibench mark their scores as simulated.

Simulation: {code}
Seed {spec.seed}, effect {spec.effect:g}, {spec.sessions} session(s), as {format}.
"""


def write_simulation(name: str | Path, source: Source, out: Path, format: str) -> Path:
    """Write the simulation called ``name`` into ``out``, and return the card written for it."""
    format = format.lower()
    if format not in _SUFFIXES:
        raise InputError(unknown("format", format, _SUFFIXES))
    if not isinstance(source, SimulatedSource):
        raise InputError(
            f"{name} stands for recorded files, so it cannot be simulated. "
            "Give a built-in study, or a card with a 'simulation' section and no 'root'."
        )
    if not source.subjects:
        raise InputError("The list of subjects is empty. Name some, as in 1-3.")
    card = out / (re.sub(r"[^\w-]+", "-", source.card.name) + ".yaml")
    try:
        # Any other subject's folder would be taken for a part of the simulation.
        for path in (card, out / SIMULATED_MARK, *out.glob("[sS][uU][bB]-*")):
            if path.exists():
                raise InputError(f"{path} is already there. Choose a new or empty folder.")
        out.mkdir(parents=True, exist_ok=True)
        # Nothing appears until all is written, so a run that is cut short leaves no half study.
        with tempfile.TemporaryDirectory(prefix=".", dir=out) as scratch:
            _write_recordings(source, Path(scratch), _SUFFIXES[format])
            notice = _NOTICE.format(code=source.code, spec=source.spec, format=format)
            write_text(out / SIMULATED_MARK, notice)
            for folder in list(Path(scratch).iterdir()):
                folder.rename(out / folder.name)
        write_text(card, _card_text(source.card, _FILES + _SUFFIXES[format]))
    except OSError as error:
        raise InputError(
            f"{out}: cannot be written ({error.strerror}). Choose another folder."
        ) from None
    return card


def _write_recordings(source: SimulatedSource, folder: Path, suffix: str) -> None:
    for subject in source.subjects:
        for session, run in source.runs(source.card.tasks):
            path = folder / (_FILES.format(subject=subject, session=session, run=run) + suffix)
            path.parent.mkdir(parents=True, exist_ok=True)
            raw = source.raw(subject, session, run)
            if suffix == ".fif":
                raw.save(path, verbose="error")
                continue
            if suffix == ".vhdr":
                # The writer rounds onsets down, which would move some markers by a sample.
                raw.annotations.onset += 0.25 / raw.info["sfreq"]
            mne.export.export_raw(path, raw, physical_range="channelwise", verbose="error")


def _card_text(card: Card, files: str) -> str:
    dropped = {"simulation", "simulated", "root", "files", "subjects", "sessions", "runs"}
    kept = card.model_dump(mode="json", exclude_defaults=True, exclude=dropped)
    content = {"name": card.name, "simulated": True, "files": files} | kept
    return yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)

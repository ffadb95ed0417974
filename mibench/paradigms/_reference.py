"""The step that changes the EEG's reference."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench.data._channels import cap_numbers, find_channel, standard_name
from mibench.data._recording import Recording, Samples

_MASTOID_PAIRS = (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10"))
_MASTOIDS = {name for pair in _MASTOID_PAIRS for name in pair}


def reference(
    recording: Recording, to: str | Annotated[list[str], Field(min_length=1)]
) -> Recording:
    """Subtract the ``average``, the ``mastoids`` or the mean of named channels from the EEG."""
    eeg = recording.names("eeg")
    usable = eeg + recording.names("misc")  # as on BioSemi's EXG inputs
    numbers = cap_numbers([*recording.channels, *recording.left_out])
    ears = _MASTOIDS - {"A1", "A2"} if numbers else _MASTOIDS
    keyword = to.casefold() if isinstance(to, str) else None
    if keyword == "average":
        _require_others(recording, eeg[:1])
        return _subtract(recording, eeg, len(eeg))
    if keyword == "mastoids":
        found = (pair for pair in _MASTOID_PAIRS if set(pair) & set(usable) & ears)
        names = list(next(found, () if numbers else _MASTOID_PAIRS[0]))
        if not names:
            raise InputError(_no_ears(recording))
    else:
        given = [to] if isinstance(to, str) else to
        found_names = (find_channel(name, usable) or standard_name(name) for name in given)
        names = list(dict.fromkeys(found_names))
        if on_scalp := [name for name in names if name in _MASTOIDS & numbers]:
            recording = recording.warn(
                f"reference: on this cap, {listed(on_scalp)} lie on the scalp, and not at the ears."
                if len(on_scalp) > 1
                else f"reference: on this cap, {on_scalp[0]} lies on the scalp, and not at an ear."
            )
    present = [name for name in names if name in usable]
    absent = [name for name in names if name not in usable]
    for name in absent:
        _require_possible_recording_reference(recording, name, ears)
    _require_others(recording, [name for name in present if name in eeg])
    if absent:
        outcome = "and counted as zero" if present else "so the reference was left as it is"
        recording = recording.warn(
            f"reference: no channel {' or '.join(absent)}. "
            f"The file was taken to be referenced there already, {outcome}."
        )
    # The recording's own reference is zero against itself, so it counts in the mean's divisor.
    referenced = _subtract(recording.relying_on(present), present, len(names))
    spent = {name: "reference" for name in present if name in ears}
    kept = referenced.pick([name for name in recording.channels if name not in spent])
    return replace(kept, left_out=recording.left_out | spent)


def _no_ears(recording: Recording) -> str:
    others = recording.names("misc")
    return (
        f"{recording.origin}: no channel is named as a mastoid. On a cap that is numbered A1, A2, "
        "A3 ..., A1 and A2 lie on the scalp. Use 'average', or name the electrodes at the ears, as "
        f"in {{reference: [{', '.join(others[:2] or ['EXG1', 'EXG2'])}]}}."
    )


def _subtract(recording: Recording, names: Sequence[str], count: int) -> Recording:
    eeg, rows = recording.rows("eeg"), [recording.channels.index(name) for name in names]

    def apply(data: Samples) -> Samples:
        referenced = data.copy()
        referenced[eeg] -= data[rows].sum(axis=0) / count
        return referenced

    return recording.map_moments(apply)


def _require_possible_recording_reference(
    recording: Recording, name: str, ears: Collection[str]
) -> None:
    if name in recording.left_out:
        raise InputError(
            f"{recording.origin}: {name} cannot be the reference, as it was left out "
            f"({recording.left_out[name]}). Choose another reference."
        )
    if name not in ears:
        choices = ["average", "mastoids", *recording.names("eeg")]
        raise InputError(f"{recording.origin}: {unknown('reference', name, choices)}")


def _require_others(recording: Recording, names: Sequence[str]) -> None:
    if len(names) == len(recording.rows("eeg")) and (len(names) == 1 or set(names) <= _MASTOIDS):
        raise InputError(
            f"{recording.origin}: it has no EEG besides {', '.join(names)}, so this reference "
            "would leave no signal. Remove the 'reference' step."
        )

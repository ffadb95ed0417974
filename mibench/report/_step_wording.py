"""A card's steps for a methods paragraph: each one's algorithm, its rule, and what it removed."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Any

from mibench._english import counted, listed
from mibench._errors import InputError
from mibench._labels import band_label
from mibench.paradigms._steps import resolve_steps, with_defaults

Entry = Mapping[str, Any]

_EYES = (
    "into at most {components} sources, fitted on a 1-40 Hz copy, and removal of those that were "
    "strongest near the eyes, correlated with the EOG (or else frontal EEG) by at least "
    "{min_correlation:g}, had an excess kurtosis of at least {min_kurtosis:g}, and had at least "
    "half of their power below {max_frequency:g} Hz"
)
_WORDING = {
    "band": "a zero-phase 4th-order Butterworth filter ({edges} Hz)",
    "notch": "a zero-phase FIR notch ({frequency} Hz)",
    "resample": "resampling to {sfreq:g} Hz",
    "reference": "re-referencing to {to}",
    "zscore": "scaling of each channel to zero mean and unit variance",
    "eog_regression": "least-squares regression of the EOG out of the EEG, fitted on a 1-40 Hz "
    "copy, where the EOG had an excess kurtosis of at least {min_kurtosis:g}",
    "ica": "FastICA " + _EYES,
    "sobi": "SOBI, with lags up to {max_lag:g} s, " + _EYES,
    "bss_cca": "BSS-CCA in half-overlapping windows of {window:g} s, and removal of the sources "
    "that were faster than {min_frequency:g} Hz and at least {min_strength:g} times as rough as "
    "the median channel",
}
_COUNTED = {
    "ica": "sources removed",
    "sobi": "sources removed",
    "eog_regression": "EOG channels regressed out",
    "bss_cca": "windows changed",
}


def steps(card: Entry, trials: Sequence[Entry]) -> Iterator[str]:
    """``trials`` has the manifest's entries for the dataset."""
    given = [step for step in card.get("steps", ()) if step != "interpolate"]
    if set(map(str, given)) - {"band"}:
        each = (f"({n}) {_described(step, trials)}" for n, step in enumerate(given, 1))
        last = "" if "band" in given else " Any pass band came after these."
        yield f"Preprocessing, in order: {'; '.join(each)}.{last}"
    if seconds := card.get("slices"):
        yield f"Each trial was cut into slices of {seconds:g} s, which always shared a fold."


def _described(step: Any, trials: Sequence[Entry]) -> str:
    if step == "band":
        return "the pass band"
    try:
        ((name, given),) = resolve_steps([step], None)
    except InputError:  # a step of another version
        return str(step)
    settings = {key: _written(key, value) for key, value in with_defaults(name, given).items()}
    return _WORDING[name].format(**settings) + _count(name, trials)


def _written(key: str, value: Any) -> Any:
    if key in ("edges", "frequency"):
        return f"{value:g}" if isinstance(value, float) else band_label(value)
    if key == "to" and isinstance(value, list):
        return f"the mean of {listed(value)}" if len(value) > 1 else value[0]
    return f"the {value}" if value in ("average", "mastoids") else value


def _count(name: str, trials: Sequence[Entry]) -> str:
    counts = {
        (entry["subject"], session, run): count
        for entry in trials
        for step, session, run, count in entry.get("cleaned", ())
        if step == name
    }.values()
    if not counts:
        return ""
    amount = f"median {median(counts):g}, {min(counts)} to {max(counts)}"
    amount = amount if min(counts) < max(counts) else str(max(counts))
    return f" ({_COUNTED[name]} per run: {amount}; {counted(len(counts), 'run')})"

"""The preprocessing steps that a card can list, by name."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from mibench._errors import InputError, NotApplicableError, unknown
from mibench._labels import Band
from mibench.data._recording import Recording, Segment
from mibench.paradigms import _bad_channels, _eyes, _filters, _muscle, _reference, _zscore

Step = Callable[[Recording], Recording]

_FELT = 0.05  # of a filter's largest response
_LONGEST_SMEAR = 30  # seconds


class Action(Enum):
    """What a step does to the signal."""

    FILTERS = auto()  # each channel alone
    MIXES = auto()  # the channels, in one way all through a run
    ADAPTS = auto()  # from moment to moment


class _Kind(NamedTuple):
    function: Callable[..., Recording]  # takes the recording, then the step's settings
    action: Action = Action.MIXES
    learns: bool = False  # from whole runs, without labels; the results name such steps
    causal: Callable[..., Recording] | None = None  # what stands in for a filter in a stream


_STEPS = {
    "interpolate": _Kind(_bad_channels.interpolate),
    "band": _Kind(_filters.band_pass, Action.FILTERS, causal=_filters.causal_band_pass),
    "notch": _Kind(_filters.notch, Action.FILTERS, causal=_filters.causal_notch),
    "resample": _Kind(_filters.resample, Action.FILTERS, causal=_filters.causal_resample),
    "reference": _Kind(_reference.reference),
    "zscore": _Kind(_zscore.zscore, learns=True),
    "eog_regression": _Kind(_eyes.eog_regression, learns=True),
    "ica": _Kind(_eyes.ica, learns=True),
    "sobi": _Kind(_eyes.sobi, learns=True),
    "bss_cca": _Kind(_muscle.bss_cca, Action.ADAPTS, learns=True),
}


def resolve_steps(steps: Sequence[Any], band: Band | None) -> list[tuple[str, dict[str, Any]]]:
    """Check a card's steps, and put ``band`` where the bare word stands, or else last."""
    resolved = []
    for step in steps if "band" in steps else [*steps, "band"]:
        if step == "band":
            resolved += [("band", {"edges": band})] if band else []
        elif isinstance(step, dict) and len(step) != 1:
            raise InputError(f"steps: write each step on its own, not together as in {step}.")
        else:
            name, given = next(iter(step.items())) if isinstance(step, dict) else (step, None)
            if name == "interpolate" and step != name:
                raise InputError("steps: 'interpolate' takes no setting. Write it as a bare word.")
            resolved.append((name, _settings(name, given)))
    return resolved


def make_step(name: str, settings: dict[str, Any]) -> Step:
    """The function that applies a resolved step."""
    return partial(_STEPS[name].function, **settings)


def causal_step(name: str, settings: dict[str, Any]) -> Step:
    """A step whose output depends on no later sample, but for what it learns from good ones."""
    kind = _STEPS[name]
    if not (function := kind.function if kind.action is Action.MIXES else kind.causal):
        raise NotApplicableError(
            f"The step '{name}' works on the signal on both sides of each moment, so it cannot "
            "run live. Remove it from the card."
        )
    return partial(function, **settings)


def with_defaults(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """All the settings of a resolved step."""
    _, *parameters = signature(_STEPS[name].function).parameters.values()
    return {parameter.name: parameter.default for parameter in parameters} | settings


def learns(name: str) -> bool:
    """Whether the step is fitted to the signal."""
    return _STEPS[name].learns


def steps_that(steps: Sequence[Any], actions: Collection[Action]) -> list[Any]:
    """Those of a card's steps that act in one of these ways, as they are written."""
    names = (next(iter(step)) if isinstance(step, dict) else step for step in steps)
    return [s for s, name in zip(steps, names, strict=True) if _STEPS[name].action in actions]


def smear(steps: Sequence[tuple[str, dict[str, Any]]], sfreq: float) -> float:
    """How many seconds before a sudden change the filters among resolved steps respond to it."""
    size = round(_LONGEST_SMEAR * sfreq)
    jump = Recording("", [Segment(np.repeat([[0.0, 1.0]], size, axis=1))], sfreq, ["x"], ["eeg"])
    for name, settings in steps:
        if name in ("band", "notch"):
            with suppress(InputError):  # it ran at a higher rate, on what was later resampled away
                jump = make_step(name, settings)(jump)
    response = np.abs(jump.segments[0].data[0])
    return max(size - int(np.argmax(response > _FELT * response.max())), 0) / sfreq


def _settings(name: str, given: Any) -> dict[str, Any]:
    if name not in _STEPS:
        raise InputError(f"steps: {unknown('step', name, _STEPS)}")
    _, *listed = signature(_STEPS[name].function, eval_str=True).parameters.values()
    parameters = {parameter.name: parameter for parameter in listed}
    if given is not None and not isinstance(given, dict):
        if not parameters:
            raise InputError(f"steps: '{name}' takes no setting. Write it as a bare word.")
        given = {listed[0].name: given}
    settings = {}
    for key, value in (given or {}).items():
        if key not in parameters:
            raise InputError(f"steps: {name}: {unknown('setting', key, parameters)}")
        adapter = TypeAdapter(parameters[key].annotation, config=ConfigDict(allow_inf_nan=False))
        try:
            settings[key] = adapter.validate_python(value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
            raise InputError(f"steps: {name}: cannot use {key} = {value!r}. {cause}.") from None
    for parameter in listed:
        if parameter.default is parameter.empty and parameter.name not in settings:
            raise InputError(f"steps: '{name}' needs a value, as in {{{name}: {parameter.name}}}.")
    return settings

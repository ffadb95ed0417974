"""From ``explain``'s settings to its questions, and from a plan's conditions to each one's own."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real

from mibench._errors import InputError, MibenchWarning, NotApplicableError, unknown
from mibench._labels import band_label, parse_window
from mibench.analyses._usual_pipelines import with_suitable
from mibench.analyses.explain._band import Bands, TimeByBand
from mibench.analyses.explain._channels import Channels
from mibench.analyses.explain._question import Question, Row
from mibench.analyses.explain._tasks import Tasks
from mibench.analyses.explain._time import Time
from mibench.plans._conditions import Condition, PlannedDataset
from mibench.plans._plan import Plan
from mibench.schemes._scheme import Scope

_FINEST = {"width": 0.02, "step": 0.005}  # seconds
_UNASKED = ("time", "band", "channels", "tasks")


def questions(
    plan: Plan,
    by: str | Sequence[str] | None,
    width: float | None,
    step: float | None,
    span: object,
    has_contrasts: bool,
) -> list[Question]:
    """Several bands in the plan are the points of the question ``band``."""
    for name, seconds in (("width", width), ("step", step)):
        if seconds is not None:
            require_positive(name, seconds, "seconds, as in 0.5")
            if seconds < _FINEST[name]:
                raise InputError(f"{name} must be at least {_FINEST[name]} s, not {seconds!r}.")
    time = Time(width, step, None if span is None else parse_window(span))
    names = _UNASKED if not by else [by] if isinstance(by, str) else by
    names = [name.strip().lower() for given in names for name in given.split(",")]
    bands = Bands()
    if len(plan.bands or ()) > 1 and {Bands.name, TimeByBand.name} & set(names):
        bands = Bands(tuple(dict.fromkeys(map(_edges, plan.bands or ()))))
    every = (time, bands, TimeByBand(time, bands), Channels(), Tasks(has_contrasts))
    known = {question.name: question for question in every}
    for name in names:
        if name not in known:
            raise InputError(unknown("question", name, known))
    if (width or step or span) and not {Time.name, TimeByBand.name} & set(names):
        warnings.warn("width, step and span are ignored: they are for time.", MibenchWarning, 4)
    if len(plan.bands or ()) == 1 and set(names) <= {Bands.name, TimeByBand.name}:
        message = "One band makes no curve, so the usual bands are tried. Give two or more."
        warnings.warn(message, MibenchWarning, 4)
    return [known[name] for name in dict.fromkeys(names)]


def require_positive(name: str, value: object, what: str) -> None:
    """Refuse a setting that is no number above 0."""
    if not (isinstance(value, Real) and 0 < float(value) < 1e6):
        raise InputError(f"{name} must be a positive number of {what}, not {value!r}.")


def _edges(band: tuple[float | None, float | None] | None) -> tuple[float, float]:
    low, high = band or (None, None)
    if not (low and high):
        raise InputError(
            f"The band {band_label(band)} has no place on a curve. Give each band both its edges."
        )
    return low, high


def asked_of(
    question: Question, datasets: Sequence[PlannedDataset], has_usual: Collection[str]
) -> tuple[list[PlannedDataset], list[Row]]:
    """The datasets with the question's conditions, and a row for each that it does not suit.

    The datasets in ``has_usual`` name no pipeline, and so have all the usual ones.
    """
    suited, refusals = [], []
    for dataset in datasets:
        conditions: list[Condition] = []
        for condition in dataset.conditions:
            if dataset.name in has_usual:
                count = len(question.contrast(condition, dataset.source.card).classes)
                condition = with_suitable(condition, dataset.source.card, count)
            for entry in condition.pipelines:
                try:
                    _require_one_dataset(condition)
                    alone = replace(condition, pipelines=(entry,))
                    own = question.conditions(alone, dataset.source.card)
                except NotApplicableError as reason:
                    about = {"by": question.name, "pipeline": entry.name, "status": "skipped"}
                    about |= {"reason": str(reason)}
                    marks = {"simulated": dataset.source.simulated}
                    refusals.append(condition.as_row() | about | marks)
                else:
                    conditions += [each for each in own if each not in conditions]
        if conditions:
            suited.append(replace(dataset, conditions=conditions))
    return suited, refusals


def _require_one_dataset(condition: Condition) -> None:
    if condition.scheme.scope is Scope.DATASETS:
        raise NotApplicableError(
            "Datasets differ in their times and channels. Explain each with a scheme of its own."
        )

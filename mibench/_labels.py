"""How subjects, sessions, runs, contrasts, bands and windows are written and ordered."""

import math
import re
from collections.abc import Iterable
from numbers import Real

from mibench._errors import InputError

Band = tuple[float | None, float | None]
Window = tuple[float, float]

_LONGEST_RANGE = 100_000
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"


def as_label(value: object) -> str:
    """Write a subject, session or run as text. ``002``, ``2`` and ``2.0`` are all ``2``."""
    text = str(value).strip()
    whole = re.fullmatch(r"([0-9]+)(\.0*)?", text)
    return str(int(whole[1])) if whole else text


def natural_key(label: object) -> tuple[list[str | int], str]:
    """Sort key under which ``P2`` comes before ``P10``."""
    parts = re.split(r"([0-9]+)", str(label).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(label)


def parse_labels(value: object) -> list[str]:
    """Expand ``"1-3,9"``, ``[1, "anna"]`` or one label into a list of labels."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    labels: list[str] = []
    for part in (part.strip() for item in items for part in str(item).split(",")):
        if span := re.fullmatch(r"([0-9]+)\s*[-–]\s*([0-9]+)", part):
            first, last = int(span[1]), int(span[2])
            if not 0 <= last - first < _LONGEST_RANGE:
                raise InputError(f"'{part}' is not a usable range. Write it as in 1-5.")
            labels += map(str, range(first, last + 1))
            if len(labels) > _LONGEST_RANGE:
                raise InputError(f"the ranges hold over {_LONGEST_RANGE:,} labels. Shorten them.")
        elif part:
            labels.append(as_label(part))
    return list(dict.fromkeys(labels))


def parse_band(value: object) -> Band | None:
    """Read ``"8-30"`` or ``[8, 30]``. ``None`` and ``"broad"`` mean no filter.

    An open edge, as in ``"1-"`` or ``[1, None]``, gives a high-pass or a low-pass.
    """
    if value is None or str(value).strip().lower() in ("broad", "none", "null"):
        return None
    edges = value
    if isinstance(value, str):
        edges = re.split(r"[-–—−,]|\bto\b", re.sub(r"(?i)hz|[\[\]]", "", value))
    fault = InputError(
        f"{value!r} is not a band. Give two rising edges in Hz, as in 8-30.{_comma_hint(edges)}"
    )
    low, high = _two_numbers(edges, fault)
    low = low or None
    if (low is not None and low < 0) or (high is not None and high <= (low or 0)):
        raise fault
    return None if low is None and high is None else (low, high)


def parse_window(value: object) -> Window:
    """Read ``"0.5,3.5"`` or ``[0.5, 3.5]`` as seconds from the marker."""
    edges = value
    if isinstance(value, str):
        text = re.sub(r"^(\[?\s*)–", r"\1-", value.strip().replace("−", "-"))
        pair = re.fullmatch(rf"\[?\s*({_NUMBER})\s*(?:,|-|–|—|to)\s*({_NUMBER})\s*s?\]?", text)
        edges = pair.groups() if pair else ()
    fault = InputError(
        f"{value!r} is not a window. Give its start and a later end in seconds, as in 0.5,3.5."
        + _comma_hint(value.split(",") if isinstance(value, str) else value)
    )
    start, end = _two_numbers(edges, fault)
    if start is None or end is None or start >= end:
        raise fault
    return start, end


def band_label(band: Band | None) -> str:
    """Write a band as the results do."""
    if band is None:
        return "broad"
    return "-".join("" if edge is None else f"{edge:.10g}" for edge in band)


def own_band(label: str) -> str:
    """Write a pipeline's band for a reader, or the span of its bank."""
    first, *others = label.split(",")
    if others:
        low, high = first.partition("-")[0], others[-1].partition("-")[2]
        return f"{low}-{high} Hz in {len(others) + 1} bands"
    return "no band-pass" if label == "broad" else f"{label} Hz"


def window_label(window: Window | None) -> str:
    """Write a window as the results do."""
    return "whole" if window is None else f"{window[0]:.10g},{window[1]:.10g}"


def _comma_hint(edges: object) -> str:
    parts = ",".join(map(str, edges)).split(",") if isinstance(edges, list | tuple) else ()
    return " Write decimals with a point: a comma separates the edges." if len(parts) > 2 else ""


def _two_numbers(edges: object, fault: InputError) -> tuple[float | None, float | None]:
    if not isinstance(edges, Iterable):
        raise fault
    try:
        first, second = (
            None
            if edge is None or not str(edge).strip()
            else float(edge if isinstance(edge, Real) else str(edge).replace("−", "-"))
            for edge in edges
        )
    except ValueError:
        raise fault from None
    if not all(edge is None or math.isfinite(edge) for edge in (first, second)):
        raise fault
    return first, second

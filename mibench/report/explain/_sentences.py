"""Each question's answer in words, for one subject's curves or for the group's."""

from collections.abc import Mapping

import pandas as pd

from mibench._english import listed, sentences
from mibench._keys import Contrast
from mibench.analyses.audit._control_signals import is_muscle
from mibench.data._masks import true_stretches
from mibench.stats._tests import ALPHA

#: The curves by their ``part``. Sets of tasks are apart by size, as in ``set 2``.
Curves = Mapping[str, pd.DataFrame]

_ROUNDING = 1e-9
_CLOSE = 0.02  # to the score of all channels
_MOST_NAMED, _USUAL_COUNT = 4, 4


def when(curves: Curves, metric: str) -> str:
    """Say where the curve over time starts, peaks and ends."""
    curve = curves["window"]
    times = curve["at"].tolist()
    stretches = [
        _stretch(times, first, last)
        for first, last in true_stretches((curve["p"] < ALPHA).to_numpy()).tolist()
    ]
    if not stretches:
        return f"No time is shown to beat chance; the highest is {_peak(curve, metric)}."
    said = f"Above chance {' and '.join(stretches)}, {_peaks(curve, metric)}."
    return sentences(said, _too_early(curve))


def which_band(curves: Curves, metric: str) -> str:
    """Name the best band, and the others that beat chance."""
    curve = curves["band"]
    if (shown := curve[curve["p"] < ALPHA]).empty:
        return f"No band is shown to beat chance; the highest is {_peak(curve, metric)}."
    names = listed(band_name(row) for _, row in shown.iterrows())
    return sentences(f"Above chance at {names} Hz, {_peaks(curve, metric)}.", _muscle(shown))


def when_and_band(curves: Curves, metric: str) -> str:
    """Name the peak of the map, and the extent of what beats chance."""
    curve = curves["window"]
    if (shown := curve[curve["p"] < ALPHA]).empty:
        return f"No time and band is shown to beat chance; the highest is {_peak(curve, metric)}."
    extent = (
        f"{shown['at'].min():g} to {shown['at'].max():g} s and "
        f"{shown['low'].min():g} to {shown['high'].max():g} Hz"
    )
    said = f"Above chance within about {extent}, {_peaks(curve, metric)}."
    return sentences(said, _too_early(shown), _muscle(shown))


def where(curves: Curves, metric: str) -> str:
    """Name the best neighbourhood, and say how few channels come close to all."""
    parts = []
    if (places := curves.get("neighbourhood")) is not None:
        best, count = _best(places), int((places["p"] < ALPHA).sum())
        parts.append(
            f"the score is highest {'around' if len(best['near']) > 1 else 'at'} {best['at']}"
            f"{_tied(places)}, with "
            f"{metric} {best['score']:.2f} (places shown to beat chance: {count} of {len(places)})"
        )
    if (counts := curves.get("count")) is not None:
        parts.append(_how_few(counts))
    said = "; ".join(parts)
    return f"{said[0].upper()}{said[1:]}."


def which_tasks(curves: Curves, metric: str) -> str:
    """Name the best pair, and set the choice for each person against one for all."""
    said = []
    if (pairs := curves.get("set 2")) is not None:
        best, count = _best(pairs), int((pairs["p"] < ALPHA).sum())
        said.append(
            f"The best pair is {Contrast.parse(best['at']).title}{_tied(pairs)}, with "
            f"{metric} {best['score']:.2f}, and {count or 'none'} of {len(pairs)} pairs "
            f"{'is' if count < 2 else 'are'} shown to beat chance."
        )
    common = curves.get("common", pd.DataFrame(columns=["at", "score"])).set_index("at")["score"]
    for _, own in curves.get("own", pd.DataFrame()).iterrows():
        size, name = int(own["at"]), next(iter(own["chosen"]))
        against = ""
        if size in common.index:
            against = f", against {common[size]:.2f} with the set that suits the other subjects"
        said.append(
            f"{'Two' if size == 2 else 'Three'} tasks chosen in training (most often "
            f"{Contrast.parse(name).title}) score {own['score']:.2f}{against}."
        )
    return sentences(*said)


def band_name(point: pd.Series) -> str:
    """As in ``8-13``."""
    return f"{point['low']:g}-{point['high']:g}"


def usual_choice(counts: pd.DataFrame) -> pd.Series | None:
    """The point whose channels are named: four of them, or as near as there is."""
    with_choice = counts[_is_chosen(counts)].dropna(subset="score")
    if with_choice.empty:
        return None
    return with_choice.iloc[int((with_choice["at"] - _USUAL_COUNT).abs().argmin())]


def _peak(curve: pd.DataFrame, metric: str) -> str:
    best = _best(curve)
    place = [f"{best['at']:g} s"] if pd.notna(best["start"]) else []
    place += [f"{band_name(best)} Hz"] if pd.notna(best["low"]) else []
    return f"{metric} {best['score']:.2f} at {' and '.join(place)}{_tied(curve)}"


def _peaks(curve: pd.DataFrame, metric: str) -> str:
    """Over subjects, the highest mean need not be among the points that the test picks out."""
    shown = curve[curve["p"] < ALPHA]
    said = f"with a peak of {_peak(shown, metric)}"
    if shown["score"].max() < curve["score"].max():
        said += f"; the highest of all, {_peak(curve, metric)}, is not shown to beat chance"
    return said


def _stretch(times: list[float], first: int, stop: int) -> str:
    start, end = f"{times[first]:g} s", f"{times[stop - 1]:g} s"
    if stop - first == 1:
        return f"at {start}"
    start = f"about {start}" if first else f"the first window ({start})"
    end = end if stop < len(times) else f"the last window ({end})"
    return f"from {start} to {end}"


def _how_few(counts: pd.DataFrame) -> str:
    is_chosen = _is_chosen(counts)
    if is_chosen.all():
        return "there is no score for all channels"
    whole, fewer = counts.loc[~is_chosen, "score"].iloc[0], counts[is_chosen]
    said = f"all channels give {whole:.2f}"
    if (close := fewer[fewer["score"] >= whole - _CLOSE]).empty:
        return (
            said if fewer.empty else f"{said}, and no smaller set comes within {_CLOSE:g} of that"
        )
    point, count = close.iloc[0], int(close["at"].iloc[0])
    names = listed(list(point["chosen"])[: min(count, _MOST_NAMED)])
    return (
        f"{said}, and as few as {count} chosen in training {'gives' if count == 1 else 'give'} "
        f"{point['score']:.2f} (most often {names})"
    )


def _is_chosen(counts: pd.DataFrame) -> pd.Series:
    return counts["chosen"].map(bool, na_action="ignore").eq(True)


def _tied(curve: pd.DataFrame) -> str:
    count = int((curve["score"] >= curve["score"].max() - _ROUNDING).sum()) - 1
    return f" (tied with {count} more)" if count else ""


def _best(curve: pd.DataFrame) -> pd.Series:
    return curve.iloc[int(curve["score"].argmax())]


def _too_early(curve: pd.DataFrame) -> str:
    if not ((curve["p"] < ALPHA) & (curve["end"] + curve["smear"] <= 0)).any():
        return ""
    return (
        "That begins before the marker, by more than the filters smear: the class may have been "
        "known by then, or may follow from the order of trials."
    )


def _muscle(shown: pd.DataFrame) -> str:
    if not any(map(is_muscle, zip(shown["low"], shown["high"], strict=True))):
        return ""
    return "That reaches the muscle range, so run the audit."

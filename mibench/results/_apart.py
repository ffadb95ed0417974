"""Why results that are merged meet on no leaderboard."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from mibench._english import listed
from mibench._keys import CONDITION_COLUMNS
from mibench.results._results import Results

APART = "no-shared-leaderboard"  # the code of its warning

_COLUMNS = (*CONDITION_COLUMNS, "metric")


def why_apart(parts: Mapping[Path, Results]) -> str:
    """Name what differs between the two conditions that come closest. Empty if any are shared."""
    conditions = {
        folder: part.scores[list(_COLUMNS)].drop_duplicates().astype("string").fillna("").to_numpy()
        for folder, part in parts.items()
    }
    pairs = [
        (first, second, a, b)
        for first, second in combinations(conditions, 2)
        for a in conditions[first]
        for b in conditions[second]
    ]
    if not pairs:
        return ""
    # Another dataset or contrast is further off than any setting.
    first, second, a, b = min(pairs, key=lambda p: (*(p[2] != p[3])[:2], (p[2] != p[3]).sum()))
    differences = [
        f"{column} ({ours or 'not given'} against {theirs or 'not given'})"
        for column, ours, theirs in zip(_COLUMNS, a, b, strict=True)
        if ours != theirs
    ]
    if not differences:
        return ""
    names = (first.name, second.name) if first.name != second.name else (first, second)
    return (
        f"No leaderboard is shared: the closest conditions of {names[0]} and {names[1]} differ in "
        f"{listed(differences)}. To rank their pipelines together, run them with the same settings."
    )

"""The columns that a dataset's table of participants adds to its scores."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mibench.stats._scores import REPLICATES


def with_participants(
    scores: pd.DataFrame, manifest: Mapping[str, Any], reserved: Mapping[str, Any]
) -> pd.DataFrame:
    """Set them as text. A name that scores already use gets ``participant_`` in front."""
    known = {
        (dataset, subject): values
        for dataset, about in manifest.get("datasets", {}).items()
        for subject, values in about.get("participants", {}).items()
    }
    people = list(zip(scores["dataset"], scores["subject"], strict=True)) if known else []
    columns = {}
    for name in dict.fromkeys(name for values in known.values() for name in values):
        usual = "_".join(name.lower().split())
        is_taken = usual in (*reserved, *REPLICATES, "size", "self") or name.startswith("_")
        values = [known.get(person, {}).get(name, "") for person in people]
        columns[f"participant_{usual}" if is_taken else name] = pd.Series(values, scores.index, str)
    return scores.assign(**columns)

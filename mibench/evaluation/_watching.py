"""Which files a run depends on, where that can be told in full."""

import os
from collections.abc import Sequence
from pathlib import Path

from mibench.data._simulated import SimulatedSource
from mibench.data._source import FileSource
from mibench.data.readers._dispatch import files_read
from mibench.evaluation._conditions import Study
from mibench.evaluation._plan import Plan
from mibench.evaluation._receipt import Inputs
from mibench.pipelines._catalogue import DESCRIPTIONS


def watch(
    plan_file: str | Path | None, plan: Plan, studies: Sequence[Study], out: Path, since: int
) -> Inputs | None:
    """Record the run's inputs. A user's code or a MOABB loader may read anything, so gives none."""
    if os.name != "posix":
        return None  # elsewhere, no time of a file is sure to follow its bytes
    named = [plan_file, *(entry.name for entry in plan.datasets)]
    files = [Path(name) for name in named if isinstance(name, str | Path)]
    trees = []
    for study in studies:
        source, card = study.source, study.source.card
        specs = [entry.spec for condition in study.conditions for entry in condition.pipelines]
        if not all(isinstance(spec, str) and spec in DESCRIPTIONS for spec in specs):
            return None
        if isinstance(source, FileSource) and card.root and card.files:
            if ".." in card.files or card.files.startswith("/"):
                return None
            trees.append(card.root)
            subjects = {subject for condition in study.conditions for subject in condition.subjects}
            paths = [path for subject in subjects for path in source.paths(subject)]
            files += [file for path in paths for file in files_read(path, card)]
        elif not isinstance(source, SimulatedSource):
            return None
    return Inputs.of(files, trees, out, since)

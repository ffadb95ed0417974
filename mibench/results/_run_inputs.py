"""Which files a run depends on, where that can be told in full."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from mibench._errors import InputError
from mibench._plugins import plugins
from mibench._yaml import read_model
from mibench.data._card import Card
from mibench.data._participants import participants_file
from mibench.data._simulated import SimulatedSource
from mibench.data._source import SIMULATED_MARK, FileSource
from mibench.data.readers._dispatch import files_read
from mibench.plans._conditions import PlannedDataset, has_user_code
from mibench.plans._plan import Plan
from mibench.results._unchanged_run import Inputs

_INSIDE_BIDS = re.compile(r"(?i)eeg|(sub|ses)-.+")  # its tables may lie above such a root


def watch(
    plan_file: str | Path | None,
    plan: Plan,
    datasets: Sequence[PlannedDataset],
    out: Path,
    since: int,
) -> Inputs | None:
    """Record the run's inputs. A user's code or a MOABB loader may read anything, so gives none."""
    if os.name != "posix":
        return None  # elsewhere, no time of a file is sure to follow its bytes
    if has_user_code(datasets):
        return None
    if plugins("datasets").keys() & {e.name for e in plan.datasets if isinstance(e.name, str)}:
        return None  # its code chooses the card
    named = [plan_file, *(entry.name for entry in plan.datasets)]
    files = [Path(name) for name in named if isinstance(name, str | Path)]
    cards = (dataset.source.card for dataset in datasets)
    files += filter(None, map(participants_file, cards))
    sources = [
        dataset.source for dataset in datasets if not isinstance(dataset.source, SimulatedSource)
    ]
    on_disk = [source for source in sources if isinstance(source, FileSource)]
    if on_disk != sources:
        return None
    try:
        roots, trees = _roots_as_written(plan), []
        for source in on_disk:
            card = source.card
            links = [root for root in roots if root.resolve() == card.root]
            paths = [path for subject in source.subjects for path in source.paths(subject)]
            if not links or not _all_under_root(card) or any(out in p.parents for p in paths):
                return None
            trees += links
            files += [file for path in paths for file in files_read(path, card)]
            above = {folder for path in paths for folder in path.resolve().parents}
            files += [folder / SIMULATED_MARK for folder in above]
        inputs = Inputs.of(files, trees, out, since)
        # A file may have come since the sources were listed, as while waiting for the folder.
        return inputs if all(FileSource(s.card).matched == s.matched for s in on_disk) else None
    except (InputError, OSError):
        return None


def _roots_as_written(plan: Plan) -> list[Path]:
    """Unlike a source's root, these still go through links, which can be pointed elsewhere."""
    roots = [part.root.expanduser() for part in (plan, *plan.datasets) if part.root]
    for entry in plan.datasets:
        if isinstance(entry.name, str | Path) and (path := Path(entry.name)).is_file():
            root = str(read_model(Card, path).root or "").replace("\\", "/")
            roots.append(path.parent / Path(root).expanduser())
    return [root.absolute() for root in roots]


def _all_under_root(card: Card) -> bool:
    pattern, root = card.files or "", card.root or Path()
    return not (".." in pattern or pattern.startswith("/") or _INSIDE_BIDS.fullmatch(root.name))

"""What an experimenter takes to the lab: trial orders, a card, and a list of what to record."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from mibench._errors import InputError
from mibench.analyses.audit._order import follows_order

_MOST_IN_A_RUN = 40  # trials: about five minutes
_PAUSE = (2.0, 3.0)  # seconds of fixation before a cue, drawn so that its time is not foreseen

CHECKLIST = """\
# What to record

The audit can only clear a study whose recordings show what else could give the class away.

- **EOG**: one channel above or below an eye, and one at each outer corner. A look towards the cue
  or the imagined hand decodes better than most imagery.
- **EMG**: one pair at the lips for speech, and one on each forearm for hand tasks.
- **A neutral second before each cue**: only the fixation cross, and nothing that tells the next
  class. The column `pause` of the orders gives 2 to 3 s.
- **Cues that look alike**, in the same place and of the same size. Start the window after the
  response to the cue, 0.5 s or later.
- **The continuous signal**, at 250 Hz or more, with no filter that removes 35 to 120 Hz, and with
  a marker at each cue. Keep rest between trials and around each run.
- **Every task in every run**, in the order of `orders/`. Never record the tasks, or the paradigms
  that you compare, in blocks or on days of their own.

In PsychoPy, give a run's file to a loop of the type *sequential*, as its conditions. Show `task`,
wait `pause` seconds before it, and send `marker` with it.
"""


def task_names(tasks: str | Sequence[str]) -> list[str]:
    """Check names that are to go into a card, a contrast and a spreadsheet as they are."""
    names = [name.strip() for name in (tasks.split(",") if isinstance(tasks, str) else tasks)]
    if len(set(names)) < max(len(names), 2):
        raise InputError("Give two or more different tasks, as in --tasks left_hand,right_hand.")
    for name in names:
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise InputError(
                f"The task '{name}' must be letters, digits and _, with a letter first."
            )
    return names


def orders(
    tasks: Sequence[str], subjects: int, trials: int, runs: int | None, seed: int
) -> dict[str, str]:
    """A CSV file for each subject and run. A run holds each task equally often."""
    runs = runs or min(trials, math.ceil(trials * len(tasks) / _MOST_IN_A_RUN))
    if runs > trials:
        raise InputError(f"{trials} trials of each task cannot fill {runs} runs. Give fewer runs.")
    counts = [len(part) for part in np.array_split(range(trials), runs)]
    files = {}
    for subject in range(1, subjects + 1):
        # A subject's orders stay the same when more subjects are planned.
        random = np.random.default_rng([seed, subject])
        for run, labels in enumerate(_mixed(len(tasks), counts, random), 1):
            table = pd.DataFrame({"number": np.arange(len(labels)) + 1})
            table = table.assign(task=np.array(tasks)[labels], marker=labels + 1)
            table["pause"] = random.uniform(*_PAUSE, len(labels)).round(2)
            name = f"orders/sub-{subject:02}_run-{run:02}.csv"
            files[name] = table.to_csv(index=False, lineterminator="\n")
    return files


def _mixed(n_tasks: int, counts: Sequence[int], random: np.random.Generator) -> list[np.ndarray]:
    """Shuffle freely: a limit on repeats would let the subject foresee the next cue."""
    while True:
        runs = [random.permutation(np.repeat(range(n_tasks), count)) for count in counts]
        if not any(map(follows_order, _contrasts(runs, n_tasks))):
            return runs


def _contrasts(runs: Sequence[np.ndarray], n_tasks: int) -> Iterator[list[np.ndarray]]:
    yield list(runs)
    for pair in combinations(range(n_tasks), 2):
        yield [labels[np.isin(labels, pair)] for labels in runs]


def card(tasks: Sequence[str]) -> str:
    """A card for recordings that are named as the orders are."""
    markers = "".join(f'  "{task}": {marker}\n' for marker, task in enumerate(tasks, 1))
    contrasts = "".join(f'  - "{tasks[0]},{other}"\n' for other in tasks[1:])
    return (
        "name: MyStudy\n"
        "root: recordings\n"
        'files: "sub-{subject}_run-{run}.edf"  # change the ending to that of your format\n'
        f"tasks:  # each one's marker\n{markers}"
        f"contrasts:\n{contrasts}"
        "window: [0.5, 3.5]  # seconds after the cue\n"
        "band: [8, 30]\n"
        "# channel_types: {EXG1: eog, EXG2: eog, EXG3: emg}  # if their names do not say so\n"
    )

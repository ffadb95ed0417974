"""The live decoder: one model says which command, and one for each command says whether any."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mibench._english import listed
from mibench._errors import NotApplicableError
from mibench.analyses._built_pipeline import seeded, steps_and_rest
from mibench.analyses.probe._other_trials import depends_on_other_trials
from mibench.analyses.replay._tape import IDLE, NO_FIRE, Tape
from mibench.data._channels import make_info, state_band
from mibench.engine._activity import Journal
from mibench.engine._pooled_trials import Steps
from mibench.paradigms._recipe import Recipe
from mibench.pipelines._fitting import Fitted, Fitter, is_adaptive
from mibench.pipelines._per_trial import apply_per_trial
from mibench.pipelines._registry import Entry, require_usable
from mibench.schemes._folds import Fold

_NO_COMMAND = "(idle)"
_BATCH = 4_000_000  # values at a time
_FEWEST_WINDOWS, _WINDOWS_TO_PROBE = 3, 12


class Evidence(NamedTuple):
    """For each window: the command that leads, and each command's decision value against none."""

    leading: NDArray[np.int64]
    values: NDArray[np.float64]


class _Model(NamedTuple):
    steps: Steps
    fitter: Fitter
    targets: NDArray[np.int64]  # of the examples; -1 for those that it does not learn from
    column: int  # a gate's command, among its decision values


class Decoder:
    """``examples`` are the windows that it can learn from: the trials', and some idle ones."""

    def __init__(
        self,
        tape: Tape,
        commands: Sequence[str],
        entry: Entry,
        recipe: Recipe,
        band: Any,
        seed: int,
        journal: Journal,
    ) -> None:
        self.examples, self._commands = _with_idle(tape, len(commands)), commands
        labels = self.examples["label"].to_numpy()
        info = make_info(tape.channels, tape.sfreq)
        state_band(info, band)
        columns = {"groups": "group", "sessions": "session", "runs": "run"}
        context = {key: pd.factorize(self.examples[name])[0] for key, name in columns.items()}
        context["subjects"] = np.zeros(len(labels), dtype=np.intp)

        def model(classes: Sequence[str], targets: Any, column: int) -> _Model:
            estimator = seeded(entry, info.copy(), classes, seed, journal)
            require_usable(estimator, has_bank=bool(recipe.bank))
            if is_adaptive(estimator):
                raise NotApplicableError(_looks_ahead(entry.name))
            steps, rest = steps_and_rest(estimator, entry.name)
            return _Model(steps, Fitter(rest, len(classes), seed, False, context), targets, column)

        self._models = []
        for number, name in enumerate(commands):
            column = (classes := sorted([name, _NO_COMMAND])).index(name)
            targets = np.select([labels == number, labels < 0], [column, 1 - column], -1)
            self._models.append(model(classes, targets, column))
        if len(commands) > 1:
            self._models.append(model(commands, labels.clip(min=-1), 0))
        self._samples = tape.samples(self.examples)
        self._features = self._through_steps(self._samples)
        self.remarks: dict[str, None] = {}

    def lacking(self, usable: NDArray[np.bool_]) -> str:
        """Name what these examples have too little of to learn from."""
        counts = self.examples["label"][usable].value_counts()
        names = {n: f"trials of '{name}'" for n, name in enumerate(self._commands)}
        names[IDLE] = "idle moments between trials (a shorter --width leaves more)"
        return listed(name for n, name in names.items() if counts.get(n, 0) < _FEWEST_WINDOWS)

    def fit(self, usable: NDArray[np.bool_]) -> list[Fitted]:
        """Fit each model on some of the examples."""
        fitted = []
        for model in self._models:
            rows = np.flatnonzero(usable & (model.targets >= 0))
            features = self._features[model.steps.key]
            fitted.append(model.fitter.fit(features, model.targets, Fold(rows, rows)))
        return fitted

    def require_causal(self, fitted: Sequence[Fitted]) -> None:
        """Windows are predicted in batches, so one's output must not depend on the others."""

        def outputs(samples: NDArray[np.float64]) -> NDArray[np.float64]:
            fresh = [own.copied() or own for own in fitted]
            return np.column_stack(self._evidence(fresh, samples))

        some = self._samples[:: len(self._samples) // _WINDOWS_TO_PROBE + 1]
        if depends_on_other_trials(outputs, some):
            raise NotApplicableError(_looks_ahead(self._models[0].steps.pipeline))

    def play(self, fitted: Sequence[Fitted], tape: Tape, ticks: pd.DataFrame) -> Evidence:
        """Predict some of a tape's sliding windows."""
        size = max(_BATCH // self._samples[0].size, 1)
        batches = (tape.samples(ticks.iloc[at : at + size]) for at in range(0, len(ticks), size))
        parts = [self._evidence(fitted, samples) for samples in batches]
        return Evidence(*map(np.concatenate, zip(*parts, strict=True)))

    def _evidence(self, fitted: Sequence[Fitted], samples: NDArray[np.float64]) -> Evidence:
        features, count = self._through_steps(samples), len(self._commands)
        pairs = zip(self._models, fitted, strict=True)
        tested = [model.fitter.test(own, features[model.steps.key]) for model, own in pairs]
        self.remarks |= {n.message: None for own in tested for n in own.notes if not n.metrics}
        values = [tested[n].decision[:, self._models[n].column] for n in range(count)]
        leading = tested[-1].predicted if count > 1 else np.zeros(len(samples), dtype=np.int64)
        return Evidence(leading, np.nan_to_num(np.column_stack(values), posinf=1e9, neginf=-1e9))

    def _through_steps(self, samples: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
        samples.flags.writeable = False
        steps = {model.steps.key: model.steps.steps for model in self._models}
        return {key: apply_per_trial(own, samples) for key, own in steps.items()}


def _with_idle(tape: Tape, n_commands: int) -> pd.DataFrame:
    """Add about as many idle windows as a command has, evenly spread."""
    examples, idle = tape.examples, tape.ticks[tape.ticks["label"] == IDLE]
    wanted = (examples["label"] != NO_FIRE).sum() // n_commands
    apart = round(len(idle) * tape.step / tape.width * 2)  # more would overlap by over a half
    count = min(len(idle), wanted, apart)
    idle = idle.iloc[np.linspace(0, len(idle) - 1, count).round().astype(int)]
    both = pd.concat([examples, idle[examples.columns]]).sort_values("clock", ignore_index=True)
    # A pipeline's own inner folds keep a trial's windows together, and those of the pause after it.
    return both.assign(group=both["trial"].where(both["trial"] >= 0).ffill().fillna(-1))


def _looks_ahead(pipeline: str) -> str:
    return (
        f"{pipeline} adapts to the whole batch that it predicts, later windows included, so it "
        "cannot run live. Use a pipeline that predicts each trial on its own."
    )

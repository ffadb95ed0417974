"""The replay as the engine runs it: a unit for each subject, condition and pipeline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mibench._code_hash import code_hash
from mibench._errors import NotApplicableError
from mibench._failure import Failure
from mibench._files import digest
from mibench._keys import CellKey
from mibench.analyses.replay._calibration import calibrate
from mibench.analyses.replay._decoder import Decoder
from mibench.analyses.replay._settings import Settings
from mibench.analyses.replay._splitting import Sides, sides_of
from mibench.analyses.replay._streams import Streams
from mibench.analyses.replay._tally import Tally
from mibench.analyses.replay._tape import NO_FIRE, Tape
from mibench.engine._activity import Journal
from mibench.engine._analysis import Analysis, Unit, Work
from mibench.engine._subject_trials import SubjectTrials
from mibench.engine._workspace import Workspace
from mibench.pipelines._registry import Entry
from mibench.plans._conditions import Condition

_CODE = ("analyses", "engine", "estimators", "pipelines", "schemes", "stats")


class Replayed(NamedTuple):
    """The key has no session."""

    key: CellKey
    figures: dict[str, Any]
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Replay(Analysis[Replayed]):
    """It needs whole runs and no trials, so it has the ``conditions``, and the datasets none."""

    settings: Settings
    conditions: Sequence[Condition]

    def units(
        self, workspace: Workspace, conditions: Sequence[Condition]
    ) -> Iterator[Work[Replayed]]:
        (subject,) = workspace.subjects
        shared: dict[Any, Streams] = {}
        for condition in self.conditions:
            if condition.dataset != subject.dataset or subject.name not in condition.subjects:
                continue
            pools = self.settings.commands(condition.contrast).values()
            known = subject.source.card.tasks
            labels = {task: NO_FIRE for task in self.settings.no_fire if task in known}
            labels |= {task: label for label, pool in enumerate(pools) for task in pool}
            recipe = replace(condition.recipe, contrasts=(), judge=None)
            place = (recipe, *sorted(labels))
            streams = shared.setdefault(place, Streams(subject, recipe, list(labels)))
            for entry in condition.pipelines:
                key = condition.cell(entry.name, subject.name, "")
                about = (subject, condition, entry, labels, streams, self.settings)
                label = f"replaying {key.title}"
                yield _ReplayUnit(key, label, entry.name, key, key, *about, workspace.journal)


@dataclass(eq=False)
class _ReplayUnit(Unit[Replayed]):
    key: CellKey
    subject: SubjectTrials
    condition: Condition
    entry: Entry
    labels: Mapping[str, int]
    streams: Streams
    settings: Settings
    journal: Journal

    shelf = "replay"

    def store_key(self) -> str | None:
        entry, recordings = self.entry, self.subject.store_key(self.condition.recipe)
        if recordings and entry.is_built_in:  # only a fit could show that a user's is unchanged
            with suppress(TypeError):  # nor can a parameter that is an object be named
                pipeline = (entry.spec, entry.params, str(entry.own_band))
                asked = (repr(self.settings), repr(self.key), repr(self.subject.source.chronology))
                return digest(recordings, pipeline, asked, code_hash(*_CODE))
        return None

    def compute(self, stored: Any) -> Any:
        scheme, commands = self.condition.scheme, self.settings.commands(self.condition.contrast)
        splits, remarks = sides_of(scheme, self.subject, self.streams.outlines)
        tally, refusals = Tally(list(commands), self.settings.false_rate, scheme.seed), []
        for sides in splits:
            try:
                remarks += self._play(sides, list(commands), tally)
            except NotApplicableError as refusal:
                refusals.append(refusal)
                first = self.streams.outlines[sides.played[0]]
                remarks.append(
                    f"Not played from session {first.session}, run {first.run}, though the offline "
                    f"score may have it. {refusal}"
                )
        if len(refusals) == len(splits):
            raise refusals[-1]
        return {"figures": tally.figures(), "remarks": remarks}

    def result(self, content: Any, earlier: Any) -> Replayed:
        return Replayed(self.key, content["figures"] | {"status": "ok"}, content["remarks"])

    def failed(self, failure: Failure) -> Replayed:
        return Replayed(self.key, {"status": failure.status, "reason": failure.reason})

    def _play(self, sides: Sides, commands: Sequence[str], tally: Tally) -> list[str]:
        card, recipe, count = self.streams.card, self.condition.recipe, len(sides.training)
        runs = self.streams.cleaned(*sides)
        training, later = (
            Tape(own, card, recipe, self.labels, self.settings)
            for own in (runs[:count], runs[count:])
        )
        if later.ticks.empty:
            raise NotApplicableError("No window fits between the gaps in the signal.")
        assert recipe.window
        if self.settings.hold >= recipe.window[1] - recipe.window[0] + later.width:
            raise NotApplicableError("No trial lasts as long as --hold. Give a shorter one.")
        seed, band = self.condition.scheme.seed, recipe.applied_band(card)
        decoder = Decoder(training, commands, self.entry, recipe, band, seed, self.journal)
        every = np.ones(len(decoder.examples), dtype=bool)
        if lacking := decoder.lacking(every):
            raise NotApplicableError(f"The training runs have too few {lacking}.")
        calibration = calibrate(decoder, training, self.settings.hold)
        fitted = decoder.fit(every)
        decoder.require_causal(fitted)
        tally.add(later, decoder.play(fitted, later, later.ticks), calibration)
        remarks = [*decoder.remarks]
        if NO_FIRE in self.labels.values() and NO_FIRE not in decoder.examples["label"].to_numpy():
            remarks.append("Some training runs had no trial of the tasks that must not fire.")
        return remarks

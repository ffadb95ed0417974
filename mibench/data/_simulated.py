"""A card's simulation as a source."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import mne

from mibench._code_hash import code_hash
from mibench._errors import InputError, unknown
from mibench._files import digest
from mibench.data._card import Card
from mibench.data._convert import from_raw
from mibench.data._recording import Recording
from mibench.data._source import Source
from mibench.data.readers._idle_keys import fileless_warnings
from mibench.simulation._recorder import simulate_run


class SimulatedSource(Source):
    """Recordings that are made when they are asked for, one run at a time."""

    kind = "simulation"
    simulated = True

    def __init__(self, card: Card) -> None:
        if card.simulation is None:
            raise InputError(f"{card.name}: the card has no 'simulation'. Add that section.")
        self.card, self.spec = card, card.simulation
        self.subjects = self._kept("subject", self.spec.subjects)
        self._sessions = self._kept("session", self.spec.sessions)
        self._runs = self._kept("run", len(self.spec.each_run))
        card.require_task_runs([str(run + 1) for run in range(len(self.spec.each_run))])

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        for session, run in self.runs(tasks):
            origin = (
                f"{self.card.name} (simulated), subject {subject}, session {session}, run {run}"
            )
            recording = from_raw(self.raw(subject, session, run), origin, card=self.card)
            idle = fileless_warnings(self.card, "a simulation")
            yield replace(recording.warn(*idle), session=session, run=run)

    def runs(self, tasks: Collection[str]) -> list[tuple[str, str]]:
        """The session and the label of each run that holds any of ``tasks``."""

        def holds(run: str, task: str) -> bool:
            cues = self.spec.each_run[int(run) - 1].cues
            cued = any(task in self.card.tasks_of(cue) for cue in cues)
            return cued and self.card.tasks[task].occurs_in(run)

        needed = [run for run in self._runs if any(holds(run, task) for task in tasks)]
        return [(session, run) for session in self._sessions for run in needed]

    def raw(self, subject: str, session: str, run: str) -> mne.io.BaseRaw:
        """Simulate one run."""
        return simulate_run(self.spec, int(subject), int(session), int(run))

    def sessions(self, subject: str) -> list[str]:
        return list(self._sessions)

    def content_hash(self, subject: str, tasks: Collection[str]) -> str:
        return digest(self._physiology(), subject, self.runs(tasks))

    def mark(self, subject: str) -> str:
        return digest(self._physiology(), subject)

    @property
    def code(self) -> str:
        content = digest(self._physiology(), self._sessions, self._runs)
        return f"{super().code}-Simulated-{content[:8]}"

    def _physiology(self) -> str:
        # As text, because the order of the rhythms matters to the last bit.
        spec = self.spec.model_dump_json(exclude={"subjects", "sessions"})
        return digest(spec, code_hash("simulation"))

    def _kept(self, field: str, count: int) -> list[str]:
        """The labels from 1 to ``count`` that pass the card's own filter."""
        labels = [str(number) for number in range(1, count + 1)]
        wanted = getattr(self.card, f"{field}s")
        kept = [label for label in labels if wanted is None or label in wanted]
        if not kept:
            raise InputError(f"{self.card.name}: {unknown(field, ','.join(wanted), labels)}")
        return kept

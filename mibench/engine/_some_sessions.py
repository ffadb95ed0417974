"""A subject's recordings on some days only."""

from collections.abc import Collection, Iterator

from mibench.data._recording import Recording
from mibench.data._source import Source


class WithoutSessions(Source):
    """The sessions that remain keep the channels that only the others lack."""

    def __init__(self, source: Source, left_out: Collection[str]) -> None:
        self._source, self._left_out = source, left_out
        self.card, self.subjects = source.card, source.subjects

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        found = self._source.recordings(subject, tasks)
        return (recording for recording in found if recording.session not in self._left_out)

    def sessions(self, subject: str) -> list[str]:
        return [name for name in self._source.sessions(subject) if name not in self._left_out]

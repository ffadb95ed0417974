"""The signals behind figures: each subject is loaded once, and reduced to a summary for each."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from mibench._code_hash import code_hash
from mibench._errors import NotApplicableError
from mibench._failure import Failure
from mibench._files import digest
from mibench._keys import Contrast
from mibench.analyses._glance import Glance, unpooled
from mibench.data._recording import Recording
from mibench.data._source import Source
from mibench.engine._analysis import Analysis, Unit
from mibench.engine._subject_trials import SubjectTrials
from mibench.engine._workspace import Workspace
from mibench.paradigms._loading import Refusal
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.pipelines._catalogue import BUILT_IN
from mibench.plans._conditions import Condition
from mibench.plans._figures import BaseSpec

#: One subject's part of a figure, in types that JSON can hold. Subjects are drawn together
#: only if they agree in its ``axes``. One that cannot be made has a ``reason``.
Summary = dict[str, Any]

_CODE = ("analyses", "estimators", "pipelines", "schemes", "report/figures")


class Request(NamedTuple):
    """The trials that a figure needs."""

    recipe: Recipe
    tasks: Sequence[str]
    time_locked: bool = False  # whole trials, even if the card slices them


class Summariser(NamedTuple):
    """A figure's settings, and how a subject's summary for it is made."""

    spec: BaseSpec
    request: Callable[[Any, Glance], Request]
    summarise: Callable[[Any, Glance, Request, Trials], Summary]


class Summarised(NamedTuple):
    figure: int
    subject: str
    summary: Summary


@dataclass(frozen=True)
class Signals(Analysis[Summarised]):
    """``figures`` are numbered by the caller."""

    figures: dict[int, Summariser]

    def units(
        self, workspace: Workspace, conditions: Sequence[Condition]
    ) -> Iterator[Unit[Summarised]]:
        for subject in workspace.subjects:
            reader = _Reader(subject)
            for number, figure in self.figures.items():
                label = f"summarising subject {subject.name} for the figure {figure.spec.kind}"
                yield _SummaryUnit(number, label, "", subject.name, number, figure, reader)


class _Reader(Source):
    """Cuts all that the figures request at one reading, of which the glance is the start."""

    def __init__(self, subject: SubjectTrials) -> None:
        self.subject, self.card, self.subjects = subject, subject.source.card, [subject.name]
        self.requests: list[Request] = []
        self._started: Iterator[Recording] | None = None
        self._loaded: dict[float | None, dict[Recipe, Trials | Refusal]] = {}

    @cached_property
    def glance(self) -> Glance:
        with self.subject.reading():
            recordings = iter(self.recordings(self.subject.name, list(self.card.tasks)))
            first = next(recordings, None)
        if first is None:
            raise NotApplicableError("No recording can hold any of the tasks.")
        self._started = chain(iter([first]), recordings)
        return Glance.at(first, self.subject.source.card)

    def trials(self, request: Request) -> Trials:
        # Only a card with slices needs a second pass, for the figures that want its trials whole.
        if (slices := self._slices(request)) not in self._loaded:
            alike = {other.recipe: None for other in self.requests if self._slices(other) == slices}
            # Recipes of one band are kept together, so that they share their steps.
            recipes = sorted(alike, key=lambda recipe: str(recipe.band))
            self.card = self.card.model_copy(update={"slices": slices})
            self._loaded[slices] = self.subject.cut(self, recipes)
        if not isinstance(found := self._loaded[slices][request.recipe], Trials):
            raise found
        return found

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        started, self._started = self._started, None
        return started or self.subject.source.recordings(subject, tasks)

    def sessions(self, subject: str) -> list[str]:
        return self.subject.source.sessions(subject)

    def _slices(self, request: Request) -> float | None:
        return None if request.time_locked else self.subject.source.card.slices


@dataclass(eq=False)
class _SummaryUnit(Unit[Summarised]):
    number: int
    figure: Summariser
    reader: _Reader

    shelf = "figures"

    def store_key(self) -> str | None:
        spec, card = self.figure.spec, self.reader.subject.source.card
        trials = self.reader.subject.store_key(Recipe.of(card))
        # A user's own pipeline can change under the same name.
        if trials is None or not set(getattr(spec, "pipelines", ())) <= set(BUILT_IN):
            return None
        settings = spec.model_dump(mode="json", exclude={"caption"})
        return digest(trials, list(map(str, card.default_contrasts)), settings, code_hash(*_CODE))

    def announce(self) -> str:
        with suppress(NotApplicableError):  # computing it will say so, and that is stored
            self.reader.requests.append(self._request())
        return ""

    def compute(self, stored: Any) -> Summary:
        try:
            request = self._request()
            trials = self.reader.trials(request)
            counts = _counts(trials, unpooled(request.tasks))
            return (
                self.figure.summarise(self.figure.spec, self.reader.glance, request, trials)
                | counts
            )
        except NotApplicableError as reason:
            return {"reason": str(reason)}

    def result(self, content: Any, earlier: Any) -> Summarised:
        return Summarised(self.number, self.reader.subject.name, content)

    def failed(self, failure: Failure) -> Summarised:
        return self.result({"reason": failure.reason}, None)

    def _request(self) -> Request:
        glance = self.reader.glance
        request = self.figure.request(self.figure.spec, glance)
        if request.recipe.contrasts or len(tasks := unpooled(request.tasks)) < 2:
            return request
        apart = Contrast.parse(",".join(tasks))
        return request._replace(recipe=request.recipe.serving(glance.card, [apart]))


def _counts(trials: Trials, tasks: Sequence[str]) -> dict[str, int]:
    counts = [count for count in trials.index.counts if count["task"] in tasks]
    for task in tasks:
        if (kept := trials.index.columns["task"].count(task)) < 2:
            reason = f"The task '{task}' has {kept} of the 2 trials that a figure needs."
            if causes := {why for c in counts if c["task"] == task for why in c["dropped"]}:
                reason += f" Others were dropped: {', '.join(sorted(causes))}."
            raise NotApplicableError(reason)
    return {name: sum(count[name] for count in counts) for name in ("found", "kept")}

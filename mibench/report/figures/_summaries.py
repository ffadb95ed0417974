"""A worker's part: one subject is loaded once, and reduced to a small summary for each figure."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from mibench._code import code_hash
from mibench._errors import InputError, NotApplicableError
from mibench._files import digest
from mibench.data._recording import Recording
from mibench.data._source import Source
from mibench.evaluation._figure_specs import BaseSpec
from mibench.evaluation._store import Store
from mibench.evaluation._workers import isolated
from mibench.paradigms._loading import Refusal, load_trials
from mibench.paradigms._recipe import Recipe
from mibench.paradigms._trials import Trials
from mibench.pipelines._catalogue import BUILT_IN
from mibench.report.figures import _correlations, _ersp, _evoked, _patterns, _selected, _tree_nodes
from mibench.report.figures._kind import Glance, Kind, Request, Summary, unpooled

KINDS: dict[str, Kind] = {
    "ersp": _ersp.KIND,
    "grand-average": _evoked.GRAND_AVERAGE,
    "scalp-maps": _evoked.SCALP_MAPS,
    "csp-patterns": _patterns.KIND,
    "correlations": _correlations.KIND,
    "selected-features": _selected.KIND,
    "tree-nodes": _tree_nodes.KIND,
}
_CODE = (
    *("data", "paradigms", "simulation", "estimators", "pipelines", "evaluation"),
    *("report/figures", "_labels.py"),
)


def summarise_subject(source: Source, specs: Sequence[BaseSpec], store: Store) -> list[Summary]:
    """Summarise the source's only subject. A summary that cannot be made has a ``reason``."""
    content = None
    if store.folder:
        content = source.content_hash(source.subjects[0], list(source.card.tasks))
    keys = [_key(source, content, spec) for spec in specs]
    summaries = [store.get("figures", key) if key else None for key in keys]
    missing = {n: specs[n] for n, summary in enumerate(summaries) if summary is None}
    if missing:
        with isolated():
            outcomes = _compute(source, missing)
        for number, outcome in outcomes.items():
            failed = isinstance(outcome, Exception)
            summaries[number] = {"reason": reason_of(outcome)} if failed else outcome
            # Other failures may pass, as when a file could not be read.
            if (key := keys[number]) and (not failed or isinstance(outcome, NotApplicableError)):
                store.put("figures", key, summaries[number])
    return summaries  # type: ignore[return-value]


def reason_of(error: object) -> str:
    """Word a failure for the reader of a page."""
    if isinstance(error, InputError | NotApplicableError):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split()):.500}"


def _key(source: Source, content: str | None, spec: BaseSpec) -> str | None:
    # A user's own pipeline can change under the same name.
    if content is None or not set(getattr(spec, "pipelines", ())) <= set(BUILT_IN):
        return None
    card = source.card
    settings = spec.model_dump(mode="json", exclude={"caption"})
    trials = Recipe.of(card).describe(card), list(card.tasks), card.default_contrasts
    return digest(content, trials, settings, code_hash(*_CODE))


class _Peeked(Source):
    """A source whose first recording can be looked at without being read twice."""

    def __init__(self, source: Source) -> None:
        self.card, self.subjects, self._source = source.card, source.subjects, source
        self._started: Iterator[Recording] | None = None

    def glance(self) -> Glance:
        recordings = iter(self._source.recordings(self.subjects[0], list(self.card.tasks)))
        first = next(recordings, None)
        if first is None:
            raise NotApplicableError("No recording can hold any of the tasks.")
        self._started = chain(iter([first]), recordings)
        return Glance.at(first, self.card)

    def recordings(self, subject: str, tasks: Collection[str]) -> Iterator[Recording]:
        started, self._started = self._started, None
        return started or self._source.recordings(subject, tasks)

    def sessions(self, subject: str) -> list[str]:
        return self._source.sessions(subject)


def _compute(source: Source, specs: dict[int, BaseSpec]) -> dict[int, Summary | Exception]:
    peeked, card = _Peeked(source), source.card
    try:
        glance = peeked.glance()
    except Exception as error:
        return dict.fromkeys(specs, error)
    outcomes: dict[int, Any] = {}
    # Only a card with slices needs a second pass, for the figures that want its trials whole.
    passes: dict[float | None, dict[int, Request]] = {}
    for number, spec in specs.items():
        try:
            request = KINDS[spec.kind].request(spec, glance)
            if not request.recipe.contrasts and len(tasks := unpooled(request.tasks)) > 1:
                request = request._replace(recipe=request.recipe.serving(card, [",".join(tasks)]))
            passes.setdefault(None if request.time_locked else card.slices, {})[number] = request
        except Exception as error:
            outcomes[number] = error
    for slices, requests in passes.items():
        peeked.card = card.model_copy(update={"slices": slices})
        # Recipes of one band are kept together, so that they share their steps.
        recipes = sorted({r.recipe: None for r in requests.values()}, key=lambda r: str(r.band))
        try:
            loaded = load_trials(peeked, source.subjects[0], list(card.tasks), recipes)
        except Exception as error:
            outcomes |= dict.fromkeys(requests, error)
            continue
        for number, request in requests.items():
            try:
                outcomes[number] = _summary(specs[number], glance, request, loaded[request.recipe])
            except Exception as error:
                outcomes[number] = error
    return outcomes


def _summary(spec: BaseSpec, glance: Glance, request: Request, trials: Trials | Refusal) -> Summary:
    if not isinstance(trials, Trials):
        raise trials
    tasks = unpooled(request.tasks)
    counts = [count for count in trials.index.counts if count["task"] in tasks]
    for task in tasks:
        if (kept := trials.index.columns["task"].count(task)) < 2:
            causes = {why for count in counts if count["task"] == task for why in count["dropped"]}
            dropped = f" Others were dropped: {', '.join(sorted(causes))}." * bool(causes)
            raise NotApplicableError(
                f"The task '{task}' has {kept} of the 2 trials that a figure needs.{dropped}"
            )
    summary = KINDS[spec.kind].summarise(spec, glance, request, trials)
    return summary | {name: sum(count[name] for count in counts) for name in ("found", "kept")}

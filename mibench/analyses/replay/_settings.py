"""What a replay is asked: its settings, and the plan as it applies to a stream."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mibench._english import listed
from mibench._errors import InputError, unknown
from mibench._keys import Contrast
from mibench._notes import Note
from mibench.analyses._usual_pipelines import with_suitable
from mibench.analyses.explain._asking import require_positive
from mibench.plans._conditions import Condition, PlannedDataset
from mibench.plans._plan import Plan, SchemeEntry

_SCHEMES = ("forward", "holdout")
_LEAST_STEP = 0.01  # seconds
_RESTING = ("rest", "idle", "control", "baseline", "nothing")


@dataclass(frozen=True)
class Settings:
    """As :func:`mibench.replay` describes them."""

    no_fire: tuple[str, ...]
    width: float
    step: float
    hold: float
    false_rate: float

    def __post_init__(self) -> None:
        require_positive("width", self.width, "seconds, as in 1")
        require_positive("step", self.step, "seconds, as in 0.1")
        require_positive("false_rate", self.false_rate, "activations a minute, as in 2")
        if self.hold != 0:
            require_positive("hold", self.hold, "seconds, as in 0.5")
        if self.step < _LEAST_STEP:
            raise InputError(f"step must be at least {_LEAST_STEP} s, not {self.step!r}.")

    def commands(self, contrast: Contrast) -> dict[str, tuple[str, ...]]:
        """The classes that are left without the tasks that must not fire."""
        pools = (tuple(t for t in pool if t not in self.no_fire) for pool in contrast.pools)
        return dict(sorted(("+".join(pool), pool) for pool in pools if pool))


def in_time_order(plan: Plan, flagged: Any) -> Plan:
    """Keep the plan's schemes that train on the past. Any that is ``flagged`` has to be one."""
    if flagged and (others := [s for s in plan.schemes or () if not _is_in_order(s)]):
        name = others[0].name or "a splitter"
        raise InputError(
            f"replay trains on earlier runs and plays later ones, which {name} does not. Use "
            "forward, or a holdout such as --train run=1-2 --test run=3."
        )

    def narrowed(part: Any) -> Any:
        kept = [scheme for scheme in part.schemes or () if _is_in_order(scheme)]
        return part.model_copy(update={"schemes": kept or None})

    plan = narrowed(plan)
    datasets = []
    for entry in map(narrowed, plan.datasets):
        sides = (entry.train, entry.test, plan.train, plan.test)
        is_holdout = any(side and "=" in side for side in sides)
        default = [SchemeEntry(name="holdout" if is_holdout else "forward")]
        datasets.append(
            entry.model_copy(update={"schemes": entry.schemes or plan.schemes or default})
        )
    return plan.model_copy(update={"datasets": datasets})


def _is_in_order(scheme: SchemeEntry) -> bool:
    return scheme.splitter is None and scheme.name in _SCHEMES


def of_commands(
    datasets: Sequence[PlannedDataset], settings: Settings, has_usual: Collection[str]
) -> list[PlannedDataset]:
    """Give each condition the contrast of its offline score.

    That is its commands, or a lone command against the tasks that must not fire. The datasets
    in ``has_usual`` name no pipeline, and so have all the usual ones.
    """
    known = dict.fromkeys(task for dataset in datasets for task in dataset.source.card.tasks)
    for task in settings.no_fire:
        if task not in known:
            raise InputError(f"no_fire: {unknown('task', task, known)}")
    narrowed = []
    for dataset in datasets:
        conditions: list[Condition] = []
        for condition in dataset.conditions:
            commands = settings.commands(condition.contrast)
            if len(commands) > 1:
                contrast, card = Contrast.parse(",".join(commands)), dataset.source.card
                listed_under = condition.ranked_under and condition.listed.serving(card, [contrast])
                recipe = condition.recipe.serving(card, [contrast])
                condition = replace(
                    condition, contrast=contrast, recipe=recipe, ranked_under=listed_under
                )
            if dataset.name in has_usual:
                condition = with_suitable(condition, dataset.source.card, len(commands))
            if commands and condition not in conditions:
                conditions.append(condition)
        if not conditions:
            raise InputError(f"{dataset.name}: no_fire leaves no task to be a command.")
        narrowed.append(replace(dataset, conditions=conditions))
    return narrowed


def remarks(datasets: Sequence[PlannedDataset], settings: Settings) -> Iterator[Note]:
    """What of a card means something else in a stream."""
    for dataset in datasets:
        card = dataset.source.card
        commands = {name for c in dataset.conditions for name in settings.commands(c.contrast)}
        for name in sorted(name for name in commands if name.casefold() in _RESTING):
            message = f"'{name}' counts as a command. If it must give none, add --no-fire {name}."
            yield Note("resting-command", message, dataset.name)
        if keys := [f"'{key}'" for key in ("reject", "drop_flagged") if getattr(card, key)]:
            message = f"A live system drops no trial, so only the offline score has {listed(keys)}."
            yield Note("not-live", message, dataset.name)

"""A pipeline made ready for some trials: built, seeded, hashed, and split for the folds."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import NDArray

from mibench._errors import NotApplicableError
from mibench._files import digest
from mibench.engine._activity import Journal
from mibench.engine._pooled_trials import PooledTrials, Steps
from mibench.pipelines._chosen import parameters_of
from mibench.pipelines._fingerprint import fingerprint, named_values
from mibench.pipelines._fitting import Fitter, is_adaptive, with_seed
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._quickened import quickened
from mibench.pipelines._registry import Entry, require_usable


class BuiltPipeline(NamedTuple):
    """``steps`` are computed once per trial, and ``fitter`` fits the rest in each fold."""

    trials: PooledTrials
    estimator: Any
    fingerprint: str
    steps: Steps
    fitter: Fitter
    adaptive: bool  # by its own word

    def features(self) -> NDArray[Any]:
        """What the per-trial steps make of all trials."""
        return self.trials.features(self.steps)

    def announce(self) -> str:
        """Say that ``features`` will be needed, and name them."""
        self.trials.want(self.steps)
        return self.steps.key


def seeded(entry: Entry, info: Any, classes: Sequence[str], seed: int, journal: Journal) -> Any:
    """Make a pipeline's estimator for these channels and classes."""
    with journal.doing("building", f"building {entry.name}", entry.name):
        return with_seed(entry.build(info, classes), seed)


def steps_and_rest(estimator: Any, name: str, quick: bool = True) -> tuple[Steps, Any]:
    """Set apart the steps that are computed once per trial. ``quick`` allows quicker twins."""
    leading, rest = split_per_trial(estimator)
    key = digest(fingerprint(leading), named_values(leading), quick)
    if quick:
        leading, rest = list(map(quickened, leading)), quickened(rest)
    return Steps(key, leading, name), rest


class Builder:
    """Builds a pipeline for several units, when the first needs it. A failure is theirs alike.

    Without ``quick``, its models have exactly the user's classes and all their attributes.
    """

    def __init__(
        self, entry: Entry, trials: PooledTrials, seed: int, journal: Journal, quick: bool = True
    ) -> None:
        self._quick = quick
        self.entry, self.trials, self._seed, self._journal = entry, trials, seed, journal

    def build(self) -> BuiltPipeline:
        """Give the pipeline, or raise what prevents it."""
        if isinstance(self._built, BaseException):
            raise self._built
        return self._built

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Those of the pipeline as it was built, for the manifest."""
        return parameters_of(self.build().estimator)

    @cached_property
    def _built(self) -> BuiltPipeline | BaseException:
        name, trials = self.entry.name, self.trials
        try:
            if not len(trials.labels):
                raise NotApplicableError("There is no trial of this contrast.")
            if not trials.layout.channels:
                raise NotApplicableError("The subjects have no channel in common.")
            estimator = seeded(self.entry, trials.info(), trials.classes, self._seed, self._journal)
            require_usable(estimator, has_bank=bool(trials.recipe.bank))
            steps, rest = steps_and_rest(estimator, name, self._quick)
            adaptive = is_adaptive(estimator)
            fitter = Fitter(rest, len(trials.classes), self._seed, adaptive, trials.context)
            return BuiltPipeline(trials, estimator, fingerprint(estimator), steps, fitter, adaptive)
        except (Exception, SystemExit) as error:
            return error

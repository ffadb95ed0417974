"""A pipeline made ready for some trials: built, seeded, hashed, and split for the folds."""

from typing import Any, NamedTuple

from mibench._errors import NotApplicableError
from mibench._files import digest
from mibench.data._channels import make_info
from mibench.evaluation._fitting import Fitter, is_adaptive, with_seed
from mibench.evaluation._pool import Pool
from mibench.pipelines._fingerprint import fingerprint, named_values
from mibench.pipelines._per_trial import split_per_trial
from mibench.pipelines._registry import Entry


class Prepared(NamedTuple):
    """``steps`` are computed once per trial, and ``fitter`` fits the rest in each fold."""

    estimator: Any
    fingerprint: str
    steps: list[Any]
    steps_key: str
    fitter: Fitter
    adaptive: bool


def prepare(entry: Entry, pool: Pool, seed: int) -> Prepared | BaseException:
    """Build a pipeline for the pool's channels and classes, or give what prevents it."""
    try:
        if not pool.layout.channels:
            raise NotApplicableError("The subjects have no channel in common.")
        info = make_info(pool.layout.channels, pool.layout.sfreq)
        estimator = with_seed(entry.build(info, pool.classes), seed)
        steps, rest = split_per_trial(estimator)
        adaptive = is_adaptive(estimator)
        fitter = Fitter(rest, len(pool.classes), seed, adaptive, pool.context)
        steps_key = digest(fingerprint(steps), named_values(steps))
        return Prepared(estimator, fingerprint(estimator), steps, steps_key, fitter, adaptive)
    except (Exception, SystemExit) as error:
        return error

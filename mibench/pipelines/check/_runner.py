"""Running the checks in order, and wording each failure with its fix."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from mibench._determinism import isolated
from mibench._errors import NotApplicableError
from mibench._failure import trimmed_traceback
from mibench.pipelines._registry import Entry
from mibench.pipelines.check import _checks as checks
from mibench.pipelines.check._candidate import Candidate, FaultError, RefusedError


class _Check(NamedTuple):
    run: Callable[[Candidate], str]
    needs: str | None  # the check without whose passing this one would mislead
    fix: str


_CHECKS = {
    "cloning": _Check(
        checks.cloning,
        None,
        "Make every setting an argument of __init__, stored unchanged under its own name.",
    ),
    "two classes": _Check(
        checks.two_classes,
        "cloning",
        "fit gets X of (trials, channels, samples) and labels 0, 1, ...; predict must return one "
        "of those labels for each trial.",
    ),
    "determinism": _Check(
        checks.determinism,
        "two classes",
        "Draw random numbers from a random_state parameter, and keep nothing between fits in "
        "the class or the module.",
    ),
    "refitting": _Check(
        checks.refitting,
        "determinism",
        "Build all that is learnt anew in fit, and store it on self.",
    ),
    "pickling": _Check(
        checks.pickling,
        "determinism",
        "Keep no open file, lock or generator on self, and drop nothing learnt in __getstate__.",
    ),
    "input unchanged": _Check(
        checks.input_unchanged, "two classes", "Work on a copy: write X = X - m, not X -= m."
    ),
    "independence": _Check(
        checks.independence,
        "determinism",
        "Compute means and scales in fit. If it adapts to the test trials on purpose, set "
        "adaptive = True on that step.",
    ),
    "per_trial": _Check(
        checks.per_trial, "two classes", "Remove per_trial = True from any step that learns."
    ),
    "more classes": _Check(
        checks.more_classes,
        "two classes",
        "Wrap it in mibench.estimators.OneVsOne, or raise mibench.NotApplicableError.",
    ),
    "low rank": _Check(
        checks.low_rank,
        "two classes",
        "These trials have an average reference and a flat channel. Shrink the covariances "
        "(as with OAS), and put a floor under a variance before its logarithm.",
    ),
    "noise": _Check(
        checks.noise,
        "two classes",
        "Labels reach it by another way than the signal: use neither the order of the trials "
        "nor anything kept from an earlier fit.",
    ),
    "signal": _Check(
        checks.signal,
        "two classes",
        "Check the axes (trials, channels, samples), the unit (µV) and the order of the classes. "
        "A baseline sets finds_nothing = True.",
    ),
}


def check_entry(entry: Entry) -> pd.DataFrame:
    """Give a row for each check."""
    candidate = Candidate(entry)
    rows: dict[str, tuple[str, str, str]] = {}
    with isolated(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, check in _CHECKS.items():
            if check.needs and rows[check.needs][0] != "passed":
                rows[name] = ("skipped", f"It needs '{check.needs}' to pass first.", "")
            else:
                rows[name] = _attempt(check, candidate, may_decline=name != "cloning")
    if rows["two classes"][0] == "declared":  # nothing else was tried, which is no pass
        rows["two classes"] = ("failed", f"It cannot be checked. {rows['two classes'][1]}", "")
    table = [(name, *row) for name, row in rows.items()]
    return pd.DataFrame(table, columns=["check", "status", "message", "traceback"])


def _attempt(check: _Check, candidate: Candidate, may_decline: bool) -> tuple[str, str, str]:
    try:
        return "passed", check.run(candidate), ""
    except checks.DeclaredError as declared:
        return "declared", str(declared), ""
    except NotApplicableError as error:
        status = "declared" if may_decline else "failed"
        return status, f"It does not apply to the check's trials: {error}", ""
    except RefusedError as refusal:
        return "failed", str(refusal), ""
    except FaultError as fault:
        return "failed", f"{fault} {check.fix}", ""
    except (Exception, SystemExit) as error:
        said = " ".join(str(error).split())[:300].rstrip(".")
        message = f"It raised {type(error).__name__}: {said}. {check.fix}"
        return "failed", message, trimmed_traceback(error)

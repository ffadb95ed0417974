"""The public functions: they join the parts, and do nothing else.

Each imports its parts when called, since MOABB and matplotlib take seconds to load.
"""

from mibench.api._analysis import compare, load_results, make_report, plot, verify
from mibench.api._datasets import (
    dataset_from_arrays,
    dataset_from_epochs,
    get_dataset,
    get_paradigm,
)
from mibench.api._insights import explain, replay
from mibench.api._listing import available
from mibench.api._pipelines import check, get_pipeline
from mibench.api._planning import design
from mibench.api._recordings import import_folder, inspect, simulate
from mibench.api._runs import audit, reproduce, run

__all__ = [
    "audit",
    "available",
    "check",
    "compare",
    "dataset_from_arrays",
    "dataset_from_epochs",
    "design",
    "explain",
    "get_dataset",
    "get_paradigm",
    "get_pipeline",
    "import_folder",
    "inspect",
    "load_results",
    "make_report",
    "plot",
    "replay",
    "reproduce",
    "run",
    "simulate",
    "verify",
]

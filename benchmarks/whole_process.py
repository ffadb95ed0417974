"""Commands as a user runs them, imports and page included. ``speed.py`` prints these too."""

import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

MIBENCH = [sys.executable, "-m", "mibench"]
CARD = Path(__file__).parents[1] / "datasets" / "real" / "eegmmidb.yaml"
PIPELINE = """from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

model = make_pipeline(Covariances("oas"), CSP(nfilter={}), LinearDiscriminantAnalysis())
"""


def cost(folder: Path, *command: object, **environment: str) -> tuple[float, float]:
    """The CPU seconds of a command and its workers, and the seconds by the clock."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | environment
    before, started = used(), time.perf_counter()
    words = list(map(str, command))
    subprocess.run(words, cwd=folder, env=environment, check=True, capture_output=True)
    return used() - before, time.perf_counter() - started


def show(costs: dict[str, list[tuple[float, float]]]) -> None:
    medians = {name: [*map(median, zip(*own, strict=True))] for name, own in costs.items()}
    first = next(iter(medians.values()))
    for name, (cpu, wall) in medians.items():
        ratios = f" ({cpu / first[0]:.2f} and {wall / first[1]:.2f} times)" * (len(medians) > 1)
        print(f"{name}: {cpu:.2f} s of CPU, {wall:.2f} s by the clock{ratios}")


def edit(data: Path, runs: int) -> None:
    """Change a pipeline's file, and run it again on six subjects."""
    run = [
        *MIBENCH,
        "run",
        "--dataset",
        CARD,
        "--root",
        data.resolve(),
        "--pipeline",
        "my.py:model",
    ]
    costs: dict[str, list[tuple[float, float]]] = {}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for turn in range(runs + 1):
            taken = {}
            (folder / "my.py").write_text(PIPELINE.format(2 + 2 * turn))
            taken["importing the file"] = cost(folder, sys.executable, "-c", "import my")
            taken["an edit and a run, warm"] = cost(folder, *run, MIBENCH_CACHE="")
            (folder / "my.py").write_text(PIPELINE.format(3 + 2 * turn))
            taken["an edit and a run, cold"] = cost(folder, *run, MIBENCH_CACHE="off")
            for name, own in taken.items() if turn else ():  # the first fills the cache
                costs.setdefault(name, []).append(own)
    show(costs)


def demo(data: Path | None, runs: int) -> None:
    """The papers' pipelines on the dataset Demo, into a new folder."""
    costs = []
    with TemporaryDirectory() as scratch:
        for _ in range(runs):
            costs.append(cost(Path(scratch), *MIBENCH, "run", "demo", MIBENCH_CACHE=""))
            shutil.rmtree(Path(scratch, "mibench-results"))
    show({"the demo": costs})


CASES = {"edit": edit, "demo": demo}

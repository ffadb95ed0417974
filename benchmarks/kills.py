"""Kill a run at random moments, resume it each time, and compare with an uninterrupted run.

Usage: python benchmarks/kills.py [--kills 20] [--seed 0] [--jobs 1]

The recordings are noise. Each kill is timed from the first cell that its run stores, so that it
lands in the work. Runs are forked from this process, which has done their imports.
"""

import argparse
import json
import multiprocessing
import os
import random
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from multiprocessing.process import BaseProcess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import mibench
from mibench.cli._app import app

CARD = {
    "name": "Noise",
    "files": "S{subject}_{session}.npz",
    "arrays": {"trials": "X", "labels": "y"},
    "sfreq": 100,
    "channels": ["C3", "Cz", "C4", "Pz"],
    "unit": "uV",
    "tasks": {"left": 0, "right": 1},
}
SESSIONS, PIPELINES = 3, ("csp-lda", "ts-lr")


def write_recordings(folder: Path, subjects: int) -> None:
    generator = np.random.default_rng(0)
    for subject, session in np.ndindex(subjects, SESSIONS):
        X, y = generator.normal(0, 10, (40, 4, 100)), generator.permutation(40) % 2
        np.savez(folder / f"S{subject + 1}_{session + 1}.npz", X=X, y=y)
    (folder / "card.yaml").write_text(json.dumps(CARD))


def command(flags: list[str]) -> None:
    with Path(os.devnull).open("w") as quiet, redirect_stdout(quiet), redirect_stderr(quiet):
        app(["run", *flags])


def start(out: Path, jobs: int) -> BaseProcess:
    flags = [f"--dataset={out.parent / 'card.yaml'}", f"--out={out}", f"--jobs={jobs}"]
    flags += [f"--pipeline={name}" for name in PIPELINES]
    process = multiprocessing.get_context("fork").Process(target=command, args=(flags,))
    process.start()
    return process


def finishes(process: BaseProcess) -> bool:
    process.join()
    return process.exitcode == 0


def stored(out: Path) -> dict[str, int]:
    """Each finished cell, and when it was written: one that is computed again counts as lost."""
    return {path.name: path.stat().st_mtime_ns for path in out.glob("store/cells/*/[!.]*")}


def require(condition: bool, fault: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {fault}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("kills", 20), ("seed", 0), ("jobs", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    for module in ("api._orchestration", "report._page"):
        import_module(f"mibench.{module}")
    for name in PIPELINES:
        mibench.get_pipeline(name)
    moments = random.Random(asked.seed)
    with TemporaryDirectory() as scratch:
        whole, killed = Path(scratch, "whole"), Path(scratch, "killed")
        write_recordings(Path(scratch), asked.kills + 2)
        require(finishes(start(whole, asked.jobs)), "the uninterrupted run")
        times = sorted(stored(whole).values())
        # A kill comes within half of its share of the work, so that all fit in.
        longest = float(np.median(np.subtract(times[6:], times[:-6]))) / 6e9
        longest *= len(times) / asked.kills / 2
        finished: dict[str, int] = {}
        for kill in range(1, asked.kills + 1):
            delay, process = moments.uniform(0, longest), start(killed, asked.jobs)
            try:
                while process.is_alive() and len(stored(killed)) <= len(finished):
                    time.sleep(0.01)
                time.sleep(delay)
                require(process.is_alive(), f"the run ended before kill {kill}")
            finally:
                process.kill()
                process.join()
            now = stored(killed)
            require(finished.items() <= now.items(), f"cells were lost by kill {kill}")
            require(len(now) < len(times), f"kill {kill} came after the last cell")
            finished = now
            print(
                f"kill {kill:2}: {delay:.3f} s into the work, {len(now)} of {len(times)} cells",
                flush=True,
            )
        require(any(killed.glob("store/cache/*.trials")), "the cache was not in use")
        require(finishes(start(killed, asked.jobs)), "the last resume")
        require(finished.items() <= stored(killed).items(), "the last resume lost cells")
        reused = json.loads((killed / "manifest.json").read_bytes())["cells"]["reused"]
        require(reused >= len(finished), "finished cells were not reused")
        left, right = (pd.read_parquet(out / "predictions.parquet") for out in (whole, killed))
        require(len(left) > 0 and left.equals(right), "the predictions differ")
        left_scores, right_scores = (pd.read_csv(o / "scores.csv") for o in (whole, killed))
        require(left_scores["score"].equals(right_scores["score"]), "the scores differ")
        print(f"No cell lost, {reused} reused at the end, and {len(left)} identical predictions.")


if __name__ == "__main__":
    main()

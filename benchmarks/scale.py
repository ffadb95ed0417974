"""Whole-process ratios: start-up, a repeated run, two workers, and ten times the data.

    python benchmarks/scale.py [startup] [jobs] [subjects] [trials] [hour]

The recordings are noise, written to a temporary folder. Each figure compares two commands of this
same run, so use a machine that is otherwise idle. Needs Linux.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

MIBENCH = [sys.executable, "-m", "mibench"]
CHANNELS, SAMPLES = 32, 500
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(*command: object) -> Cost:
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, env=ONE_THREAD)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def write_study(folder: Path, subjects: int, trials: int = 100) -> Path:
    folder.mkdir()
    for subject in range(1, subjects + 1):
        X = np.random.default_rng(subject).normal(0, 1000, (trials, CHANNELS, SAMPLES))
        np.savez(folder / f"S{subject}.npz", X=X.astype(np.int16), y=np.arange(trials) % 2)
    card = folder / "card.yaml"
    card.write_text(
        "name: Noise\nsimulated: true\nfiles: S{subject}.npz\narrays: {trials: X, labels: y}\n"
        "sfreq: 250\nunit: 0.01 uV\ntasks: {a: 0, b: 1}\n"
    )
    return card


def run(card: Path, out: Path, *flags: object) -> Cost:
    return measure(*MIBENCH, "run", "--dataset", card, "--out", out, *flags)


def startup(folder: Path) -> None:
    card, flags = write_study(folder / "data", 5), ("--pipeline", "csp-lda")
    run(card, folder / "out", *flags)
    commands = {
        "import moabb": lambda: measure(sys.executable, "-c", "import moabb"),
        "--help": lambda: measure(*MIBENCH, "--help"),
        "list": lambda: measure(*MIBENCH, "list"),
        "a repeated run": lambda: run(card, folder / "out", *flags),
    }
    seconds = {name: median(cost().seconds for _ in range(3)) for name, cost in commands.items()}
    for name, taken in seconds.items():
        print(f"{name}: {taken:.2f} s, {taken / seconds['import moabb']:.2f} of import moabb")


def jobs(folder: Path) -> None:
    card = write_study(folder / "data", 1)
    flags = ["--pipeline", "csp-grid-svm", "--folds", 10, "--repeats", 30]
    flags += [part for low in range(4, 28, 4) for part in ("--band", f"{low}-{low + 8}")]
    one, two = (run(card, folder / f"out{n}", *flags, "--jobs", n).seconds for n in (1, 2))
    tables = (pd.read_parquet(folder / f"out{n}" / "predictions.parquet") for n in (1, 2))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    print(f"one subject: {one:.0f} s, and {two:.0f} s with --jobs 2: {one / two:.2f}x")


def subjects(folder: Path) -> None:
    card, flags = write_study(folder / "data", 100), ("--pipeline", "csp-lda", "--repeats", 10)
    few, many = (run(card, folder / f"out{n}", *flags, "--subjects", f"1-{n}") for n in (10, 100))
    compare("100 subjects against 10", few, many)
    flags = ("--pipeline", "csp-lda", "--scheme", "cross-subject")
    few, many = (run(card, folder / f"out{n}", *flags, "--subjects", f"1-{n}") for n in (10, 100))
    compare("the same, cross-subject", few, many)
    print(f"  all raw trials would take {100 * 100 * CHANNELS * SAMPLES * 8 / 2**20:.0f} MB")


def trials(folder: Path) -> None:
    flags = ("--pipeline", "csp-lda", "--repeats", 10)
    cards = [write_study(folder / f"data{n}", 10, n) for n in (100, 1000)]
    compare("1,000 trials against 100", *(run(card, card.parent / "out", *flags) for card in cards))


def write_hour(folder: Path) -> None:
    """16 channels at 2 kHz, with a cue every 9 s. It runs apart, as a child starts at our size."""
    import mne

    names = "Fp1 Fp2 F3 Fz F4 T7 C3 Cz C4 T8 P3 Pz P4 O1 Oz O2".split()  # noqa: SIM905
    data = np.random.default_rng(0).normal(0, 1e-5, (len(names), 3600 * 2000))
    raw = mne.io.RawArray(data, mne.create_info(names, 2000, "eeg"), verbose="error")
    onsets = np.arange(2, 3594, 9.0)
    raw.set_annotations(mne.Annotations(onsets, 0, np.resize(["a", "b"], len(onsets))))
    raw.save(folder / "S1_raw.fif", verbose="error")
    for suffix in ("edf", "vhdr"):
        raw.export(folder / f"S1_raw.{suffix}", verbose="error")


def hour(folder: Path) -> None:
    (writer := multiprocessing.Process(target=write_hour, args=(folder,))).start()
    writer.join()
    cleaning = "[{reference: average}, {notch: 50}, {resample: 250}]"
    for number, (suffix, steps) in enumerate(
        [("edf", "[]"), ("fif", "[]"), ("vhdr", "[]"), ("edf", cleaning)]
    ):
        tasks = "{a: Comment/a, b: Comment/b}" if suffix == "vhdr" else "[a, b]"
        (card := folder / "card.yaml").write_text(
            f"name: Noise\nsimulated: true\nfiles: S{{subject}}_raw.{suffix}\ntasks: {tasks}\n"
            f"window: [0.5, 3.5]\nband: [8, 30]\nsteps: {steps}\n"
        )
        cost = run(card, folder / f"out{number}", "--pipeline", "csp-lda")
        print(f"an hour, .{suffix}, steps {steps}: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB")


def compare(what: str, small: Cost, large: Cost) -> None:
    print(
        f"{what}: time {large.seconds / small.seconds:.1f}x ({small.seconds:.1f} s, "
        f"{large.seconds:.1f} s), memory {large.megabytes / small.megabytes:.2f}x "
        f"({small.megabytes:.0f} MB, {large.megabytes:.0f} MB)"
    )


if __name__ == "__main__":
    cases = {case.__name__: case for case in (startup, jobs, subjects, trials, hour)}
    if strange := set(sys.argv[1:]) - set(cases):
        raise SystemExit(f"Unknown case {min(strange)}. Choose from: {', '.join(cases)}.")
    for name in sys.argv[1:] or cases:
        with TemporaryDirectory() as scratch:
            cases[name](Path(scratch))

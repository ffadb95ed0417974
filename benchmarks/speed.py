"""Time mibench against stock MOABB on the same files and folds, and compare their predictions.

    python benchmarks/speed.py --data DIR [CASE]...

Both sides run in this process on one thread, in turns, and each figure is a median of CPU times.
Loading counts, and imports do not. Cold is from the files, and warm from the cache of trials; no
cell is stored in either. The cases "edit" and "demo" time whole processes, and need Linux or macOS.
"""

import argparse
import cProfile
import os
import pstats
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import mne
import numpy as np
import plain
import whole_process
import yaml
from sklearn.model_selection import RepeatedStratifiedKFold, permutation_test_score
from threadpoolctl import threadpool_limits

import mibench

SEED = 42


@dataclass(frozen=True)
class Data:
    """Recordings, and the trials to cut from them. With ``sfreq``, a study is simulated."""

    name: str
    tasks: tuple[str, ...]
    window: tuple[float, float]
    band: tuple[float, float] | None
    sfreq: float | None = None


EEGMMIDB = Data("eegmmidb", ("left_hand", "right_hand"), (0.5, 3.5), (8, 30))
FIVE_TASKS = ("left", "right", "left_speech", "right_speech", "speech")
GURKOK = Data("Gurkok2010", FIVE_TASKS, (0, 5 - 1 / 512), (8, 28), 512)
GURKOK_HANDS = Data("Gurkok2010", FIVE_TASKS[:2], GURKOK.window, GURKOK.band, 512)
WANG = Data("Wang2013Mixed", ("left_hand", "yi_move"), (2, 4 - 1 / 250), (6, 30), 250)
TONG = Data("Tong2023", ("left_hand", "speech_write"), (0.5, 5 - 1 / 250), (6, 30), 250)
JAHANGIRI = Data("Jahangiri2018", ("ba", "fo", "le", "ry"), (0, 1 - 1 / 256), None, 256)


class Case(NamedTuple):
    """By default as the papers run theirs. ``is_own`` enters the plain pipeline as a user's."""

    data: Data
    pipeline: str
    is_own: bool = False
    scheme: str = "within-session"
    subjects: int = 1
    folds: int = 10
    repeats: int = 10


DEFAULTS = {"is_own": True, "subjects": 5, "folds": 5, "repeats": 1}
CASES = {
    "own-csp": Case(EEGMMIDB, "csp-lda", **DEFAULTS),
    "own-csp-across": Case(EEGMMIDB, "csp-lda", scheme="cross-subject", **DEFAULTS),
    "own-tangent": Case(EEGMMIDB, "ts-lr", **DEFAULTS),
    "own-tangent-across": Case(EEGMMIDB, "ts-lr", scheme="cross-subject", **DEFAULTS),
    "multi-csp": Case(GURKOK, "multi-csp"),
    "dt2": Case(GURKOK, "dt2"),
    "csp-xcorr-svm": Case(WANG, "csp-xcorr-svm"),
    "gabor-dbi-lda": Case(JAHANGIRI, "gabor-dbi-lda"),
    "permutations": Case(GURKOK_HANDS, "multi-csp", repeats=1),
    "csp-lda": Case(EEGMMIDB, "csp-lda"),
    "ts-lr": Case(EEGMMIDB, "ts-lr"),
    "csp-grid-svm": Case(TONG, "csp-grid-svm", repeats=2),
}
#: Their baselines take minutes, so they run only when named.
ON_REQUEST = ("csp-lda", "ts-lr", "csp-grid-svm")


def simulated_files(data, subject, scratch):
    """Write a subject's EEG once, at the rate of the paper's analysis. Keep runs with the tasks."""
    folder = scratch / data.name / f"S{subject:03}"
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=scratch) as whole:
            mibench.simulate(data.name, whole, format="fif", subjects=str(subject))
            written = Path(whole, "written")
            written.mkdir()
            for path in sorted(Path(whole).glob("sub-*/*/*.fif")):
                raw = mne.io.read_raw(path, preload=True).pick("eeg").resample(data.sfreq)
                if set(data.tasks) <= set(raw.annotations.description):
                    raw.save(written / f"{folder.name}R{path.stem.removeprefix('run-')}.fif")
            folder.parent.mkdir(exist_ok=True)
            written.rename(folder)
    return sorted(folder.glob("*.fif"))


def prepare(data, count, options):
    """Describe the same files to MOABB, as a dataset, and to mibench, as a card."""
    card = {"name": data.name, "window": list(data.window), "band": data.band and list(data.band)}
    subjects = range(1, count + 1)
    if data.sfreq:
        root, tasks = options.scratch / data.name, {task: task for task in data.tasks}
        paths = {subject: simulated_files(data, subject, options.scratch) for subject in subjects}
        card |= {"files": "S{subject}/S{subject}R{run}.fif", "simulated": True}
    else:
        root, tasks = options.data, dict(zip(data.tasks, ("T1", "T2"), strict=True))
        paths = {s: [root / f"S{s:03}/S{s:03}R{r:02}.edf" for r in (4, 8, 12)] for s in subjects}
        card |= {"files": "S{subject}/S{subject}R{run}.edf", "runs": [4, 8, 12]}
    path = options.scratch / "card.yaml"
    path.write_text(yaml.safe_dump(card | {"tasks": tasks}, sort_keys=False))
    ours = {"datasets": path, "root": root, "subjects": list(subjects)}
    return plain.Files(paths, tasks, data.window), ours


def sides(name, options, permutations):
    """Return the baseline and mibench, as functions whose results must be equal."""
    data, built_in, is_own, scheme, count, folds, repeats = CASES[name]
    dataset, ours = prepare(data, count, options)
    pipeline = plain.build(built_in, mne.io.read_raw(dataset.paths[1][0]).ch_names)
    ours |= {"schemes": scheme, "seed": SEED, "metric": "accuracy"}
    ours |= {"folds": folds, "repeats": repeats} if scheme == "within-session" else {}
    ours |= {"pipelines": {"own": pipeline} if is_own else [built_in]}

    def run():
        return mibench.run(**ours).predictions["predicted"].to_numpy(dtype=str)

    def audit():
        findings = mibench.audit(**ours, permutations=permutations)
        return findings.loc[findings["check"] == "permutation", "score"].to_numpy(float).round(9)

    def permute():
        splitter = RepeatedStratifiedKFold(n_splits=folds, n_repeats=repeats, random_state=SEED)
        test = partial(permutation_test_score, pipeline, cv=splitter, n_permutations=permutations)
        load = partial(plain.paradigm(dataset, data.band).get_data, dataset)
        return np.round([test(*load([subject])[:2])[0] for subject in dataset.paths], 9)

    if name == "permutations":
        return permute, audit
    return partial(plain.evaluate, dataset, data.band, pipeline, scheme, folds, repeats, SEED), run


def with_cache(place, work):
    with patch.dict(os.environ, MIBENCH_CACHE=str(place)):
        return work()


def measure(name, options):
    """Print one case's row, and return whether the sides agree."""
    baseline, ours = sides(name, options, options.permutations)
    with tempfile.TemporaryDirectory() as cache:
        works = [baseline, partial(with_cache, "off", ours), partial(with_cache, cache, ours)]
        works[2]()  # fills the cache, and imports what mibench imports late
        if options.profile:
            with cProfile.Profile(time.process_time) as profile:
                works[1]()
            pstats.Stats(profile).sort_stats("cumtime").print_stats("mibench", options.profile)
            return True
        found, seconds = [], [[], [], []]
        for turn in range(3 * options.runs):
            started = time.process_time()
            found.append(works[turn % 3]())
            seconds[turn % 3].append(time.process_time() - started)
    base, cold, warm = map(median, seconds)
    agree = all(np.array_equal(own, found[0]) for own in found)
    figures = f"{base:.2f} | {cold:.2f} | {base / cold:.1f} | {warm:.2f} | {base / warm:.1f}"
    data = "SIMULATED " * bool(CASES[name].data.sfreq) + CASES[name].data.name
    print(f"| {name} | {data} | {figures} | {'all' if agree else 'NOT all'} {len(found[0])} |")
    return agree


def main():
    every = [*CASES, *whole_process.CASES]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=", ".join(every))
    add("--data", type=Path, metavar="DIR", help="eegmmidb's folder, with S001/S001R04.edf")
    add("--runs", type=int, default=5, help="of each side")
    add("--permutations", type=int, default=300)
    add("--scratch", type=Path, metavar="DIR", help="keep the simulated files here")
    add("--profile", type=int, metavar="LINES", help="profile mibench, and skip the baseline")
    options = parser.parse_args()
    names = options.cases or [name for name in every if name not in ON_REQUEST]
    for name in names:
        if name not in every:
            parser.error(f"unknown case {name}; choose from {', '.join(every)}")
        is_real = CASES[name].data is EEGMMIDB if name in CASES else name == "edit"
        if is_real and not (options.data and (options.data / "S001").is_dir()):
            parser.error(f"{name} needs --data, the folder that holds eegmmidb's S001")
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        options.scratch = (options.scratch or Path(scratch)).resolve()
        options.scratch.mkdir(parents=True, exist_ok=True)
        print("| case | data | baseline, s | cold, s | ratio | warm, s | ratio | the same |")
        agreed = [measure(name, options) for name in names if name in CASES]
    for name in (name for name in names if name not in CASES):
        whole_process.CASES[name](options.data, options.runs)
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())

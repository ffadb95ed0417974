"""Time mibench against stock MOABB on the same files and folds, and compare their predictions.

Both sides run in this process on one thread. Loading counts, and imports do not.
"""

import argparse
import cProfile
import pstats
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np
import plain
import yaml
from sklearn.model_selection import RepeatedStratifiedKFold, permutation_test_score
from threadpoolctl import threadpool_limits

import mibench

FOLDS, SEED = 10, 42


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

CASES = {
    "csp-lda": (EEGMMIDB, "csp-lda"),
    "multi-csp": (GURKOK, "multi-csp"),
    "dt2": (GURKOK, "dt2"),
    "csp-xcorr-svm": (WANG, "csp-xcorr-svm"),
    "csp-grid-svm": (TONG, "csp-grid-svm"),
    "gabor-dbi-lda": (JAHANGIRI, "gabor-dbi-lda"),
    "ts-lr": (EEGMMIDB, "ts-lr"),
    "own": (EEGMMIDB, "csp-lda"),
    "permutations": (GURKOK_HANDS, "multi-csp"),
}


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


def prepare(data, options):
    """Describe the same files to MOABB, as a dataset, and to mibench, as a card."""
    card = {"name": data.name, "window": list(data.window), "band": data.band and list(data.band)}
    subjects = range(1, options.subjects + 1)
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


def sides(case, options, repeats, permutations):
    """Return the baseline and mibench, as functions whose results must be equal."""
    data, name = CASES[case]
    dataset, ours = prepare(data, options)
    pipeline = plain.build(name, mne.io.read_raw(dataset.paths[1][0]).ch_names)
    ours |= {"folds": FOLDS, "repeats": repeats, "seed": SEED, "metric": "accuracy"}
    ours |= {"pipelines": {"own": pipeline} if case == "own" else [name]}

    def run():
        return mibench.run(**ours).predictions["predicted"].to_numpy(dtype=str)

    def audit():
        findings = mibench.audit(**ours, permutations=permutations)
        return findings.loc[findings["check"] == "permutation", "score"].to_numpy(float).round(9)

    def permute():
        folds = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=repeats, random_state=SEED)
        test = partial(permutation_test_score, pipeline, cv=folds, n_permutations=permutations)
        load = partial(plain.paradigm(dataset, data.band).get_data, dataset)
        return np.round([test(*load([subject])[:2])[0] for subject in dataset.paths], 9)

    if case == "permutations":
        return permute, audit
    return partial(plain.evaluate, dataset, data.band, pipeline, FOLDS, repeats, SEED), run


def timed(work):
    cpu, wall = time.process_time(), time.perf_counter()
    result = work()
    return result, time.process_time() - cpu, time.perf_counter() - wall


def measure(case, options):
    """Print one case's figures, and return whether the two sides agree."""
    # A short run imports what mibench imports late. It stores nothing for the timed one.
    sides(case, options, 1, 19)[1]()
    baseline, ours = sides(case, options, options.repeats, options.permutations)
    found, cpu, wall = timed(ours)
    data, shuffled = CASES[case][0], case == "permutations"
    size = f"{options.subjects} subject(s), {options.repeats} x {FOLDS} folds"
    size += f", {options.permutations} permutations" * shuffled
    print(f"{case} on {'SIMULATED ' * bool(data.sfreq)}{data.name}: {size}")
    print(f"  mibench  {cpu:8.2f} s CPU {wall:8.2f} s wall", flush=True)
    if options.profile:
        with cProfile.Profile(time.process_time) as profile:
            ours()
        pstats.Stats(profile).strip_dirs().sort_stats("cumtime").print_stats(options.profile)
        return True
    expected, base_cpu, base_wall = timed(baseline)
    same = int(np.sum(found == expected)) if len(found) == len(expected) else 0
    print(f"  baseline {base_cpu:8.2f} s CPU {base_wall:8.2f} s wall")
    print(f"  ratio    {base_cpu / cpu:8.1f} x CPU {base_wall / wall:8.1f} x wall")
    print(
        f"  {same} of {len(expected)} {'scores' if shuffled else 'predictions'} agree", flush=True
    )
    return same == len(expected)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; by default all")
    add("--data", type=Path, metavar="DIR", help="eegmmidb's folder, with S001/S001R04.edf")
    add("--subjects", type=int, default=1, help="how many, from the first")
    add("--repeats", type=int, default=10, help="of the 10 folds")
    add("--permutations", type=int, default=1000)
    add("--scratch", type=Path, metavar="DIR", help="keep the simulated files here")
    add("--profile", type=int, metavar="LINES", help="profile mibench, and skip the baseline")
    options = parser.parse_args()
    cases = options.cases or list(CASES)
    for case in cases:
        if case not in CASES:
            parser.error(f"unknown case {case}; choose from {', '.join(CASES)}")
        if CASES[case][0] is EEGMMIDB and not (options.data and (options.data / "S001").is_dir()):
            parser.error(f"{case} needs --data, the folder that holds eegmmidb's S001")
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        options.scratch = (options.scratch or Path(scratch)).resolve()
        options.scratch.mkdir(parents=True, exist_ok=True)
        agreed = [measure(case, options) for case in cases]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())

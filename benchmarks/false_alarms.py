"""How often the tests within a subject, the audit's checks and transfer find something in noise.

    python benchmarks/false_alarms.py [within] [audit] [transfer] [--sets 1000] [--jobs 1]

Each set is a simulated subject: 60 trials of two classes in random order, on 8 channels.
The audit's test of a group gets a study for every four sets: four subjects of 20 trials.
Transfer gets a study for every five sets: eight subjects of 40 trials.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import mibench

LEFT, RIGHT = ("Fp1", "F7", "T7", "C3"), ("Fp2", "F8", "T8", "C4")
TRIALS, SFREQ, GROUP = 60, 128, 4
FOR_TRANSFER = ("ts-lr", "rct-ts-lr", "mdwm", "ea-csp-lda", "ea-ts-lr")


def noise(sets: int, seed: int = 0, trials: int = TRIALS):
    """Two seconds a trial, of which one lies before the marker."""
    generator = np.random.default_rng(seed)
    X = generator.normal(0, 10, (sets * trials, len(LEFT + RIGHT), 2 * SFREQ))
    y = np.concatenate([generator.permutation(trials) % 2 for _ in range(sets)])
    return mibench.dataset_from_arrays(
        X,
        np.array(["a", "b"])[y],
        sfreq=SFREQ,
        unit="uV",
        channels=list(LEFT + RIGHT),
        subjects=np.repeat(np.arange(1, sets + 1), trials),
        start=-1,
        window=[0, 1 - 1 / SFREQ],
        simulated=True,
    )


def report(what: str, alarms: pd.Series) -> None:
    low, high = binomtest(int(alarms.sum()), len(alarms)).proportion_ci()
    print(f"{what}: {alarms.mean():.1%} of {len(alarms)} (95% interval {low:.1%} to {high:.1%})")


def within(dataset, jobs: int) -> None:
    """One pipeline on the left channels against itself on the right ones."""
    for repeats in (1, 10):
        results = mibench.run(
            datasets=[dataset],
            pipelines=["logvar-lda"],
            channels=[",".join(LEFT), ",".join(RIGHT)],
            repeats=repeats,
            jobs=jobs,
        )
        tests = results.compare("channel_set", within_subject=True)
        report(f"corrected resampled t-test, {repeats} x 5 folds", tests["p"] < 0.05)
        cells = results.scores.drop_duplicates("subject")
        passing = cells["accuracy"] >= cells["chance_threshold"] - 1e-9
        report(f"at or above the chance threshold, {repeats} x 5 folds", passing)


def audit(dataset, jobs: int) -> None:
    rows = mibench.audit(datasets=[dataset], pipelines=["multi-csp"], jobs=jobs)
    for check, own in rows[rows["applicable"]].groupby("check", sort=False):
        if check == "permutation":  # its flag means that nothing was found
            report("permutation, passed", ~own["flagged"])
        else:
            report(f"{check}, flagged", own["flagged"])
    groups(rows["subject"].nunique() // GROUP, jobs)


def groups(count: int, jobs: int) -> None:
    """The verdict on whole studies of noise, each with two pipelines under two schemes."""
    found = []
    for seed in range(1, count + 1):
        rows = mibench.audit(
            datasets=[noise(GROUP, seed, trials=20)],
            pipelines={"two": "multi-csp", "one": {"base": "multi-csp", "params": {"n_pairs": 1}}},
            schemes=["within-session", "cross-subject"],
            permutations=39,
            jobs=jobs,
        )
        found.append(rows[rows["check"] == "permutation"].assign(study=seed))
    if not found:
        return
    tests = pd.concat(found)
    for scheme, own in tests[tests["pipeline"] == "two"].groupby("scheme"):
        report(f"p_group, {scheme}", own.groupby("study")["p_group"].first() <= 0.05)
    studies = tests.groupby("study")
    report("some subject passes some test", studies["p"].min() <= 0.05)
    report("the verdict says above chance", studies["p_group_adjusted"].min() <= 0.05)


def transfer(dataset, jobs: int) -> None:
    """What the page says of whole studies of noise, with the opponents for transfer."""
    claims, accuracies = [], []
    for seed in range(1, len(dataset.subject_list) // 5 + 1):
        results = mibench.run(
            datasets=[noise(8, seed, trials=40)],
            pipelines=list(FOR_TRANSFER),
            schemes=["transfer", "calibration"],
            train="0,4,8",
            jobs=jobs,
        )
        gains, board = results.trials_saved(), results.leaderboard()
        largest = {"scheme": "transfer", "train": "8 per class"}
        board = board.query("scheme == 'transfer' and train == '8 per class' and not adaptive")
        pairs = results.compare(where=largest | {"pipeline": list(board["pipeline"])})
        claims.append(
            {
                "transfer helps": (gains["p_adjusted"].lt(0.05) & gains["gain"].gt(0)).any(),
                "transfer is shown to save trials": gains["saved_shown"].gt(0).any(),
                "transfer, some pipeline is above chance": board["above_chance"].any(),
                "transfer, some pair differs": pairs["p_adjusted"].lt(0.05).any(),
            }
        )
        accuracies.append(
            results.scores.groupby(["scheme", "pipeline"])["balanced_accuracy"].mean()
        )
    for claim, made in pd.DataFrame(claims).items():
        report(claim, made)
    for (scheme, pipeline), own in pd.DataFrame(accuracies).dropna(axis="columns").items():
        print(f"{scheme}, {pipeline}: balanced accuracy {own.mean():.3f} ± {own.sem():.3f}")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (within, audit, transfer)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(cases)}; or all")
    parser.add_argument("--sets", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args()
    if strange := set(asked.cases) - set(cases):
        parser.error(f"unknown case {min(strange)}; choose from {', '.join(cases)}")
    warnings.simplefilter("ignore", mibench.MibenchWarning)
    print("SIMULATED noise")
    for name in asked.cases or cases:
        cases[name](noise(asked.sets), asked.jobs)

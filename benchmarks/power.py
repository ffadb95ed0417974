"""The power that ``mibench design`` predicts, against whole simulated studies.

    python benchmarks/power.py [--studies 200] [--jobs 1]
    python benchmarks/power.py --card CARD --root DIR

Each subject does two paradigms of two tasks, on four channels. A first run finds the accuracy of
csp-lda at each strength of the effect, so that people can be given the true accuracies that the
design assumes. Each study is then one call of ``mibench.run`` and one of ``compare``.

With a card, it measures the noise of a score on those recordings instead: each session's trials
are dealt into two halves, which are cross-validated apart.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import mibench

#: The difference, and the subjects and trials per task.
SIZES = ((0.10, 8, 20), (0.05, 16, 60), (0.05, 24, 100))
ACCURACY, BETWEEN_PEOPLE, SPREAD = 0.70, 0.05, 0.05
STRENGTHS = np.linspace(0, 0.7, 15)
CHANNELS, SAMPLES = 4, 32


def scores(strengths: np.ndarray, trials: int, generator, jobs: int = 1) -> mibench.Results:
    """``strengths`` has a row per subject, and a column per paradigm."""
    people, paradigms = strengths.shape
    y = np.concatenate([generator.permutation(2 * paradigms * trials) for _ in range(people)])
    y, person = y // trials, np.repeat(np.arange(people), 2 * paradigms * trials)
    X = generator.normal(0, 10, (len(y), CHANNELS, SAMPLES))
    X[:, 0] *= 1 + (y % 2 * strengths[person, y // 2])[:, None]
    dataset = mibench.dataset_from_arrays(
        X, np.array(list("abcd"))[y], sfreq=64, unit="uV", subjects=person + 1, simulated=True
    )
    contrasts = ["a,b", "c,d"][:paradigms]
    return mibench.run(
        datasets=[dataset], contrasts=contrasts, pipelines="csp-lda", metric="accuracy", jobs=jobs
    )


def calibration(trials: int, generator, repeats: int = 60, jobs: int = 1) -> pd.DataFrame:
    """The mean and the variance of the accuracy at each strength."""
    strengths = np.repeat(STRENGTHS, repeats)
    found = scores(strengths[:, None], trials, generator, jobs).scores["accuracy"]
    return found.groupby(strengths).agg(["mean", "var"])


def significant(size: tuple[float, int, int], curve: pd.DataFrame, generator) -> bool:
    """Whether one study finds its difference."""
    difference, subjects, trials = size
    weaker = generator.normal(ACCURACY, BETWEEN_PEOPLE, subjects)
    wanted = np.column_stack([weaker, weaker + generator.normal(difference, SPREAD, subjects)])
    strengths = np.interp(wanted, curve["mean"].cummax(), curve.index)
    (test,) = scores(strengths, trials, generator).compare("contrast", "c,d", "a,b").itertuples()
    return test.p < 0.05 and test.difference > 0


def noise_of(card: str, root: str, repeats: int = 4) -> pd.Series:
    """Each pipeline's variance between halves of a session, over the binomial variance."""
    dataset, generator = mibench.get_dataset(card, root=root), np.random.default_rng(0)
    X, y, table = mibench.get_paradigm(dataset).get_data(dataset)
    found = []
    for repeat in range(repeats):
        dealt = table.assign(y=y).sample(frac=1, random_state=generator)
        half = dealt.groupby(["subject", "session", "y"]).cumcount().sort_index() % 2
        session = table.groupby(["subject", "session"]).ngroup()
        # Neither pipeline uses the rate.
        halves = mibench.dataset_from_arrays(X, y, sfreq=100, subjects=session, sessions=half)
        found.append(
            mibench.run(datasets=halves, pipelines=["csp-lda", "ts-lr"], seed=repeat).scores
        )
    pairs = pd.concat(found).groupby(["pipeline", "seed", "subject"])
    mean = pairs["accuracy"].mean()
    binomial = mean * (1 - mean) / pairs["n_trials"].mean()
    return pairs["accuracy"].var().groupby("pipeline").mean() / binomial.groupby("pipeline").mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--card")
    parser.add_argument("--root")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", mibench.MibenchWarning)
    if asked.card:
        print(noise_of(asked.card, asked.root).round(2).to_string())
        raise SystemExit
    print("SIMULATED")
    for size in SIZES:
        difference, subjects, trials = size
        generator = np.random.default_rng([subjects, trials])
        curve = calibration(trials, generator, jobs=asked.jobs)
        middle = curve[curve["mean"].between(0.6, 0.85)]
        factor = (middle["var"] * 2 * trials / (middle["mean"] * (1 - middle["mean"]))).mean()
        found = pd.Series([significant(size, curve, generator) for _ in range(asked.studies)])
        predicted = mibench.design(difference, subjects=subjects, trials=trials)["power"].item()
        print(
            f"{100 * difference:g} points, {subjects} subjects, {trials} trials per task: design "
            f"{predicted:.0%}, studies {found.mean():.0%} ± {found.sem():.0%}. A score's variance "
            f"is {factor:.2f} times the binomial.",
            flush=True,
        )

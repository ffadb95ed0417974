"""How often ``explain`` finds something in noise, and what each question costs.

    python benchmarks/explain.py noise [--studies 400]
    python benchmarks/explain.py speed DATA

A study of noise has six subjects, each with 20 trials of each of three tasks on 8 channels. Its
noise is smooth in time, shared between channels, and of another size in each trial.
DATA is the folder that holds eegmmidb.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from false_alarms import LEFT, RIGHT, SFREQ, report
from scipy.signal import lfilter

import mibench

SUBJECTS, TRIALS = 6, 60
CARD = Path(__file__).parents[1] / "datasets" / "real" / "eegmmidb.yaml"
#: Each question's settings, and the share of the studies that it is asked of.
ASKED = {
    "time": ({"by": "time", "contrasts": "a,b"}, 1),
    "time, three subjects": ({"by": "time", "contrasts": "a,b", "subjects": "1-3"}, 0.5),
    "time, cross-subject": ({"by": "time", "contrasts": "a,b", "schemes": "cross-subject"}, 0.5),
    "band": ({"by": "band", "contrasts": "a,b"}, 0.25),
    "band, cross-subject": ({"by": "band", "contrasts": "a,b", "schemes": "cross-subject"}, 0.25),
    "channels": ({"by": "channels", "contrasts": "a,b"}, 0.25),
    "tasks": ({"by": "tasks"}, 0.25),
}


def study(seed: int):
    random, shape = np.random.default_rng(seed), (SUBJECTS * TRIALS, 8)
    sources = lfilter([1], [1, -0.8], random.normal(0, 10, (*shape, 2 * SFREQ)))
    X = (np.eye(8) + 0.3) @ (sources * random.lognormal(0, 0.2, (*shape, 1)))
    y = np.concatenate([random.permutation(TRIALS) % 3 for _ in range(SUBJECTS)])
    return mibench.dataset_from_arrays(
        X,
        np.array(["a", "b", "c"])[y],
        sfreq=SFREQ,
        unit="uV",
        channels=list(LEFT + RIGHT),
        subjects=np.repeat(np.arange(1, SUBJECTS + 1), TRIALS),
        start=-0.5,
        window=[0, 1],
        band=[8, 30],
        simulated=True,
    )


def noise(count: int, names: list[str]) -> None:
    for name in names:
        settings, share = ASKED[name]
        rows = pd.concat(
            mibench.explain(datasets=[study(seed)], **settings).assign(study=seed)
            for seed in range(round(count * share))
        )
        for part, own in rows.groupby("part", sort=False):
            excess = (own["score"] - own["chance"]).groupby(own["study"]).mean()
            print(f"{name}, {part}: {excess.mean():+.4f} from chance (SE {excess.sem():.4f})")
            report("  the group", own.groupby("study")["p_group"].min() < 0.05)
            report("  a subject", own.groupby(["study", "subject"])["p"].min() < 0.05)


def speed(data: Path) -> None:
    """CPU time from the files, with nothing stored: the median of three alternating runs."""
    given = {"datasets": [CARD], "root": data / "eegmmidb", "pipelines": "csp-lda"}
    calls = {"run": partial(mibench.run, **given)}
    calls |= {by: partial(mibench.explain, by=by, **given) for by in ("time", "band", "channels")}
    calls["run"]()  # the imports
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for name in [*calls] * 3:
        started = time.process_time()
        calls[name]()
        seconds[name].append(time.process_time() - started)
    for name, own in seconds.items():
        print(f"{name}: {median(own):.1f} s, {median(own) / median(seconds['run']):.1f} runs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("what", choices=["noise", "speed"])
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--studies", type=int, default=400)
    parser.add_argument("--only", action="append", choices=ASKED)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mibench.MibenchWarning)
    if arguments.what == "noise":
        noise(arguments.studies, arguments.only or list(ASKED))
    else:
        speed(arguments.data or parser.error("speed needs DATA"))

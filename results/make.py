"""Compute the published scores, and write their tables and figure.

    python results/make.py DATA [--jobs N] [--work DIR] [--only PART]... [--verify]

DATA holds a folder for each real dataset, as README.md describes. Finished cells stay in the work
folder, so a second run computes only what has changed. EEGNet needs the deep extra.
"""

import argparse
import json
import shutil
import sys
import warnings
from itertools import pairwise
from pathlib import Path

import figure
import mne
import numpy as np
import pandas as pd
import tables

import mibench

HERE = Path(__file__).parent
CARDS = ("eegmmidb", "eegmmidb_tasks", "bciciv2b_epochs", "openbci_multiday", "martmi")
FIRST = ["auto-v1", "auto-adaptive-v1"]
#: As Gürkök's: first what differs most, and last the hand.
TREES = {
    "eegmmidb_tasks": "rest-first=task-tree("
    "tree=[rest, [both_feet, [both_hands, [left_hand, right_hand]]]])",
    "openbci_multiday": "idle-first=task-tree(tree=[idle, [left_hand, right_hand]])",
}
#: Calibration trials of each class.
TRANSFER = {"bciciv2b_epochs": "0,5,10,20", "eegmmidb": "0,5,10"}
FOR_TRANSFER = ["auto", "auto-v1", "auto-adaptive", "ts-lr", "csp-lda"]
FOR_TRANSFER += ["rct-ts-lr", "mdwm", "ea-ts-lr", "ea-csp-lda"]
#: EEGNet takes half a minute a fold, so it runs on one leaderboard only.
EEGNET = "eegnet-bciciv2b_epochs"
#: The published folders, and the parts that each is merged from.
FOLDERS = {
    "real": (*CARDS, "dasalla2009_csp", EEGNET),
    "transfer": tuple(f"transfer-{card}" for card in TRANSFER),
    "areeg_words": ("areeg_words",),
    "simulated": (*tables.STUDIES, "simulated"),
}
REPLAY = "replay"
# Each subject's file stacks three two-class problems, each as a test part and a training part.
DASALLA_PAIRS = ("a-control", "a-u", "u-control")
DASALLA_EDGES = {
    1: (0, 38, 96, 136, 196, 234, 294),
    2: (0, 40, 100, 140, 200, 240, 300),
    3: (0, 39, 99, 139, 199, 239, 299),
}


def dasalla_pairs(folder: Path) -> list:
    """A dataset for each pair: their filters differ, so they must not be pooled."""
    rows: dict[str, list] = {pair: [] for pair in DASALLA_PAIRS}
    for subject, edges in DASALLA_EDGES.items():
        X = np.loadtxt(folder / f"signalsS{subject}.csv", delimiter=",").reshape(-1, 4, 128)
        codes = np.loadtxt(folder / f"labelsS{subject}.csv", delimiter=",").astype(int)
        y = np.array(["control", "vowel_a", "vowel_u"])[codes]
        for part, (first, last) in enumerate(pairwise(edges)):
            trials = [(X[n], y[n], subject, "AB"[part % 2]) for n in range(first, last)]
            rows[DASALLA_PAIRS[part // 2]] += trials
    about = {
        "cohort": "DaSalla2009",
        "citation": "DaSalla, Kambara, Sato, Koike (2009). doi:10.1016/j.neunet.2009.05.008.",
    }
    return [
        mibench.dataset_from_arrays(
            X,
            y,
            sfreq=256,
            unit="uV",
            subjects=subjects,
            runs=parts,
            name=f"dasalla {pair}",
            **about,
        )
        for pair, trials in rows.items()
        for X, y, subjects, parts in [zip(*trials, strict=True)]
    ]


def areeg_windows(folder: Path) -> list:
    """Windows of 1 s: passed off as independent trials, and declared as slices of a recording."""
    rows = []
    for subject, path in enumerate(sorted(folder.glob("sub-*.npz")), start=1):
        with np.load(path) as archive:
            file = dict(archive)
        for start, size, word in zip(file["start"], file["n_samples"], file["word"], strict=True):
            whole = file["data"][:, start : start + size].astype(float)
            whole = mne.filter.filter_data(whole, 128, 1, 40, method="iir", verbose="error")
            rows += [
                (whole[:, n : n + 128], word, subject, start) for n in range(0, size - 127, 128)
            ]
    X, y, subjects, recordings = zip(*rows, strict=True)
    common = {"sfreq": 128, "unit": "uV", "channels": list(file["ch_names"]), "subjects": subjects}
    common["citation"] = "Darwish, Al Malah, Al Jallad, Ghneim (2024). doi:10.17632/7m472ykkx7.1."
    return [
        mibench.dataset_from_arrays(X, y, name="areeg independent", **common),
        mibench.dataset_from_arrays(X, y, name="areeg grouped", groups=recordings, **common),
    ]


def replays(data: Path, out: Path, jobs: int) -> None:
    """Write each subject's live figures."""
    cards = HERE.parent / "datasets" / "real"
    asked = [
        {"datasets": cards / "eegmmidb.yaml", "root": data / "eegmmidb"},
        {
            "datasets": cards / "openbci_multiday.yaml",
            "root": data / "openbci_multiday",
            "no_fire": "idle",
        },
        {
            "datasets": "Gurkok2010",
            "contrasts": "left+left_speech,right+right_speech",
            "no_fire": "speech",
        },
    ]
    shared = {"pipelines": ["csp-lda", "ts-lr"], "out": out, "jobs": jobs}
    rows = pd.concat(mibench.replay(**own, **shared) for own in asked)
    table = rows.drop(columns=["curve", "commands", "timeline"]).round(4)
    table.to_csv(out / "scores.csv", index=False, lineterminator="\n")


def recordings(data: Path, card: str) -> Path:
    return data / card.removesuffix("_tasks")


def compute(part: str, data: Path, out: Path, jobs: int) -> None:
    settings = {"out": out, "jobs": jobs}
    if part in CARDS:
        plan, settings["root"] = f"published-{part}", recordings(data, part)
        named = [*FIRST, TREES[part]] if part in TREES else FIRST
        mibench.run(plan, **settings)
        mibench.run(plan, pipelines=named, append=True, **settings)
        mibench.audit(plan, pipelines="ts-lr", schemes="within-session", permutations=0, **settings)
    elif (card := part.removeprefix("transfer-")) in TRANSFER:
        settings |= {"root": data / card, "schemes": ["transfer", "calibration"]}
        mibench.run(f"published-{card}", pipelines=FOR_TRANSFER, train=TRANSFER[card], **settings)
    elif part == EEGNET:
        # Without Braindecode this raises, where a run would only publish n/a.
        mibench.get_pipeline("eegnet", info=mne.create_info(1, 128, "eeg"))
        settings |= {"root": data / "bciciv2b_epochs", "schemes": "cross-session"}
        mibench.run("published-bciciv2b_epochs", pipelines="eegnet", **settings)
    elif part == REPLAY:
        replays(data, out, jobs)
    elif part == "simulated":
        mibench.run("published-simulated", **settings)
    elif part == "dasalla2009_csp":
        sides = {"train": "run=B", "test": "run=A", "metric": "accuracy"}
        mibench.run(
            datasets=dasalla_pairs(data / part), pipelines="series-svm", **sides, **settings
        )
    elif part == "areeg_words":
        independent, grouped = areeg_windows(data / part)
        grouped = {"name": grouped, "schemes": ["within-session", "cross-subject"]}
        mibench.run(datasets=[independent, grouped], pipelines="ts-lr", **settings)
        mibench.audit(datasets=[independent], pipelines="ts-lr", permutations=0, **settings)
    else:
        mibench.run(part, **settings)


def publish(work: Path) -> None:
    """Copy the scores, and nothing of the recordings: no labels, and no views of their signal."""
    for name, parts in FOLDERS.items():
        merged = work / f"merged-{name}"
        mibench.make_report(*(work / part for part in parts), out=merged)
        (HERE / name).mkdir(exist_ok=True)
        for file in ("scores.csv", "audit.json"):
            if (merged / file).exists():
                shutil.copyfile(merged / file, HERE / name / file)
        manifest = json.loads((merged / "manifest.json").read_bytes())
        for entry in manifest["trials"]:
            entry.pop("signal", None)
        (HERE / name / "manifest.json").write_text(json.dumps(manifest, indent=1), "utf-8")
    shutil.copyfile(work / REPLAY / "scores.csv", HERE / "replay.csv")
    for page in tables.PAGES:
        page.write_text(tables.filled(page), "utf-8")
    figure.draw(HERE / "leaderboard.png")


def verify(data: Path, jobs: int) -> bool:
    """Give ``mibench.verify`` each published folder, with the datasets that are made in memory."""
    roots = {card: recordings(data, card) for card in CARDS}
    made = [*dasalla_pairs(data / "dasalla2009_csp"), *areeg_windows(data / "areeg_words")]
    roots |= {dataset._source.card.name: dataset for dataset in made}
    agreed = True
    for name in FOLDERS:
        own = {
            dataset: roots[dataset]
            for dataset in tables.scores(name)["dataset"]
            if dataset in roots
        }
        rows = mibench.verify(HERE / name, root=own or None, jobs=jobs)
        print(name, rows["verdict"].value_counts().to_dict(), flush=True)
        for cause in rows.loc[rows["verdict"] != "agrees", "cause"].unique():
            print(f"  {cause}")
            agreed = False
    return agreed


def main() -> None:
    parts = [*(part for parts in FOLDERS.values() for part in parts), REPLAY]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--work", type=Path, default=Path("mibench-results/published"))
    parser.add_argument("--only", action="append", choices=parts, help="compute just these parts")
    parser.add_argument("--verify", action="store_true", help="check what is published instead")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mibench.MibenchWarning)  # the manifests keep them
    if arguments.verify:
        sys.exit(0 if verify(arguments.data, arguments.jobs) else 1)
    for part in arguments.only or parts:
        print(part, flush=True)
        compute(part, arguments.data, arguments.work / part, arguments.jobs)
    if missing := [part for part in parts if not (arguments.work / part / "scores.csv").exists()]:
        print(f"Nothing is published until these are computed too: {', '.join(missing)}.")
    else:
        publish(arguments.work)


if __name__ == "__main__":
    main()

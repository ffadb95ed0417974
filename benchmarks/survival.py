"""How often the audit says rightly whether a score rests on an artefact. The data are simulated.

python benchmarks/survival.py [--subjects N] [CASE ...]
"""

import argparse
import tempfile
from pathlib import Path

import yaml

import mibench

CAP = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4"]
IMAGERY = [{"rhythms": "mu", "window": [0.2, 3], "size": {"right": -8}}]
CLENCH = {"muscle": [{"window": [0, 3], "size": {"right": 20}}]}
LOOK = {"gaze": [{"window": [0.8, 2], "size": {"right": 80}}]}
#: What is planted, and the band that lets the pipeline see it.
CASES = {
    "muscle": (CLENCH, [8, 40]),
    "muscle-emg": (CLENCH | {"emg": True}, [8, 40]),
    "muscle-weak": ({"muscle": [{"window": [0, 3], "size": {"right": 6}}]}, [8, 30]),
    "eyes": (LOOK, [1, 30]),
    "eyes-eog": (LOOK | {"eog": True}, [1, 30]),
    "both": (CLENCH | LOOK, [1, 40]),
}


def audit(case, has_brain, subjects, folder):
    planted, band = CASES[case]
    simulation = {
        "subjects": subjects,
        "sfreq": 128,
        "channels": CAP,
        "runs": {"count": 2, "trials": 20, "cues": ["left", "right"]},
        "timing": {"before": [2, 3], "after": 3},
        "aptitude": [1, 1],
        "rhythms": {"mu": {"site": "C3", "band": [8, 13], "amplitude": 10}},
        "power": IMAGERY if has_brain else [],
    } | planted
    card = {"name": case, "tasks": ["left", "right"], "window": [0.5, 2.5], "band": band}
    path = folder / f"{case}-{has_brain}.yaml"
    path.write_text(yaml.safe_dump(card | {"simulation": simulation}))
    rows = mibench.audit(datasets=[path], pipelines="csp-lda", permutations=0)
    return rows[rows["check"] == ("eyes" if case.startswith("eyes") else "muscle")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--subjects", type=int, default=20)
    asked = parser.parse_args()
    print("SIMULATED\n| cue | brain effect | score | without | survives: true | false | neither |")
    with tempfile.TemporaryDirectory() as folder:
        for case in asked.cases:
            for has_brain in (False, True):
                rows = audit(case, has_brain, asked.subjects, Path(folder))
                counts = [list(rows["survives"]).count(value) for value in (True, False, None)]
                scores = (f"{rows[name].mean():.2f}" for name in ("score", "score_without"))
                cells = [case, "yes" if has_brain else "no", *scores, *map(str, counts)]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

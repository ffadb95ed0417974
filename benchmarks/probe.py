"""What the probe costs, and whether it flags an honest pipeline.

    python benchmarks/probe.py DIR [--repeats 10] [--pipelines csp-lda ts-lr]

DIR holds eegmmidb's S001 and so on. The pipelines are those of plain.py, entered as a user's.
A whole run's time varies by more than the probe takes, so the probe is timed within the run.
"""

import argparse
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import plain

import mibench
from mibench.analyses._built_pipeline import BuiltPipeline
from mibench.analyses.probe._probe import Probe
from mibench.pipelines._fitting import Fitter

TWINS = ("csp-lda", "ts-lr", "multi-csp", "csp-xcorr-svm", "csp-grid-svm", "gabor-dbi-lda")


def timing(owner, method, seconds):
    """Add the CPU time of each call to ``seconds``."""
    original = getattr(owner, method)

    def timed(*arguments):
        start = time.process_time()
        try:
            return original(*arguments)
        finally:
            seconds.append(time.process_time() - start)

    return patch.object(owner, method, timed)


def measure(name, root, repeats):
    def twin(info):
        return plain.build(name, info.ch_names)

    with_probe, folds_alone, start = [], [], time.process_time()
    with (
        timing(Probe, "compute", with_probe),
        timing(Fitter, "predict", folds_alone),
        timing(BuiltPipeline, "features", folds_alone),
    ):
        scores = mibench.run(
            "published-eegmmidb",
            root=root,
            pipelines={"twin": twin},
            schemes=["within-session"],
            folds=10,
            repeats=repeats,
        ).scores
    total, added = time.process_time() - start, sum(with_probe) - sum(folds_alone)
    flagged = scores["status"].ne("ok") | scores["adaptive"] | scores["reason"].ne("")
    print(
        f"{name}: {total:.1f} s CPU, of which the probe {added:.2f} s "
        f"(+{added / (total - added):.1%}); remarks on {flagged.sum()} of {len(scores)} subjects",
        *scores.loc[flagged, "reason"].unique(),
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("root", type=Path, metavar="DIR")
    parser.add_argument("--repeats", type=int, default=10, help="of the 10 folds")
    parser.add_argument("--pipelines", nargs="+", choices=TWINS, default=TWINS)
    asked = parser.parse_args()
    warnings.simplefilter("ignore", mibench.MibenchWarning)
    for pipeline in asked.pipelines:
        measure(pipeline, asked.root, asked.repeats)

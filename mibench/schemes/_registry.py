"""The schemes by name. A scheme's module is imported only when it is used."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mibench.schemes._scheme import Scheme


class Listed(NamedTuple):
    """``place`` is the module in this package, and the class in it."""

    place: str
    description: str

    def load(self) -> type["Scheme"]:
        """Import the scheme's class."""
        found: type[Scheme] = resolve_name(f"{__package__}.{self.place}")
        return found


SCHEMES = {
    "within-session": Listed(
        "_within_session:WithinSession", "Shuffled stratified folds in each session, as in MOABB"
    ),
    "cross-run": Listed("_cross_run:CrossRun", "Leave one run out, in each session"),
    "blockwise": Listed(
        "_blockwise:Blockwise", "Contiguous folds in recording order, in each session"
    ),
    "forward": Listed(
        "_forward:Forward",
        "Train on the earlier sessions only (with one session, the earlier runs)",
    ),
    "holdout": Listed(
        "_holdout:Holdout",
        "Train and test on the sessions, runs or tasks given by --train and --test",
    ),
    "cross-session": Listed(
        "_cross_session:CrossSession", "Leave one session out, for each subject, as in MOABB"
    ),
    "cross-subject": Listed("_cross_subject:CrossSubject", "Leave one subject out, as in MOABB"),
    "within-subject": Listed(
        "_within_subject:WithinSubject", "Shuffled folds over a subject's sessions, as in MOABB"
    ),
    "transfer": Listed(
        "_transfer:Transfer",
        "Train on the other subjects and the subject's first trials, and test on its later ones",
    ),
    "calibration": Listed(
        "_transfer:Calibration", "Train on the subject's first trials alone, and test as transfer"
    ),
    "cross-dataset": Listed(
        "_cross_dataset:CrossDataset",
        "Train and test on other datasets, with the channels and classes that they share",
    ),
    "learning-curve": Listed(
        "_learning_curve:LearningCurve",
        "Within-session folds, trained on growing numbers of trials per class",
    ),
    "paper": Listed("_paper:Paper", "The training and test protocol that the dataset's card gives"),
}

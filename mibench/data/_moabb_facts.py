"""What MOABB's loaders do and its classes do not declare, read from the loaders themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from moabb.datasets.base import BaseDataset

from mibench.data._chronology import Chronology

_SPEECH_BAND = (1, 100)  # MOABB's SpeechImagery
_MAY_BE_SORTED = Chronology(may_be_sorted=True)
_OFTEN_LEFT_OUT = (
    "Other studies' code often leaves this subject out, as faulty. mibench has not been tried on "
    "its files: check its trial counts and its sampling rate."
)


@dataclass(frozen=True)
class Facts:
    """A dataset that has no entry gets these defaults."""

    band: tuple[float, float] = (8, 32)  # MOABB's MotorImagery
    contrasts: Sequence[str] | None = None
    sessions: Sequence[str] | None = None
    sign: str = ""  # the files lie in the folder "MNE-<sign>-data"
    files: Sequence[str] = ()  # all that the loader reads there, by {subject} and {run}
    # The dataset's lists of runs, in the order in which it numbers them, and their tasks.
    run_lists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The lengths of cut trials that lie end to end. Zeros between all trials need no entry.
    joined: Literal["equal", "unequal"] | None = None
    other_events: Sequence[str] = ()  # these mark a trial's other parts, and no trial of their own
    include_end: bool = True  # false where the interval's last sample is the next trial's first
    chronology: Chronology = field(default_factory=Chronology)
    stages: Sequence[str] = ()  # in the order of time, where sessions are numbered as asked for
    channel_types: Mapping[str, str] = field(default_factory=dict)  # that the loader gets wrong
    epochs_per_trial: int = 1  # so many events in a row are cut from one trial
    repeat_seconds: float = 0.0  # a task's events that follow within this time are one trial
    warnings: Mapping[str, str] = field(default_factory=dict)  # by the event that calls for it
    session_warnings: Mapping[str, str] = field(default_factory=dict)
    subject_warnings: Mapping[str, str] = field(default_factory=dict)


def _nguyen(suffix: str, folder: str) -> Facts:
    return Facts(
        band=_SPEECH_BAND,
        sign=f"nguyen2017{suffix}",
        files=[f"{folder}/sub-{{subject:02d}}.mat"],
        chronology=_MAY_BE_SORTED,
        epochs_per_trial=3,
    )


_FACTS = {
    "PhysionetMI": Facts(
        sign="eegbci",
        files=["files/eegmmidb/1.0.0/S{subject:03d}/S{subject:03d}R{run:02d}.edf"],
        run_lists={
            "hand_runs": ["left_hand", "right_hand", "rest"],
            "feet_runs": ["hands", "feet", "rest"],
        },
        subject_warnings={"88": "This subject was recorded at 128 Hz, and not at 160 Hz."}
        | dict.fromkeys(("89", "92", "100", "104"), _OFTEN_LEFT_OUT),
    ),
    "BNCI2014_001": Facts(
        sessions=["0train", "1test"],
        sign="bnci",
        files=[f"~bci/database/001-2014/A{{subject:02d}}{part}.mat" for part in "TE"],
    ),
    "BNCI2014_004": Facts(
        sessions=["0train", "1train", "2train", "3test", "4test"],
        sign="bnci",
        files=[f"~bci/database/004-2014/B{{subject:02d}}{part}.mat" for part in "TE"],
    ),
    "BNCI2015_004": Facts(
        warnings={
            "math": "MOABB's task names and window contradict its own description of this study. "
            "Its earlier releases read math as word association, letter as subtraction, rotation "
            "as navigation, count as right hand and baseline as feet, over 3-10 s and not 0-4 s. "
            "Check the study's documentation before you report these scores."
        }
    ),
    "Beetl2021_A": Facts(joined="equal", include_end=False),
    "Beetl2021_B": Facts(joined="equal", include_end=False),
    "Brandl2020": Facts(
        chronology=Chronology(
            lost="MOABB regroups these trials into runs by the kind of distraction, so the order "
            "of recording is unknown."
        )
    ),
    "Cho2017": Facts(joined="equal", chronology=_MAY_BE_SORTED),
    "Kaneshiro2015": Facts(chronology=_MAY_BE_SORTED),
    "Liu2024": Facts(joined="equal", other_events=["instr", "break"]),
    "Liu2025": Facts(stages=["pre", "mises", "miies", "post", "follow"]),
    "Stieger2021": Facts(joined="unequal"),
    "Wairagkar2018": Facts(chronology=_MAY_BE_SORTED),
    "Weibo2014": Facts(chronology=Chronology(may_be_sorted=True, apart=("rest",))),
    "Nguyen2017_V": _nguyen("v", "Vowels"),
    "Nguyen2017_S": _nguyen("s", "Short_words"),
    "Nguyen2017_L": _nguyen("l", "Long_words"),
    "Nguyen2017_SL": _nguyen("sl", "Short_Long_words"),
    "Nieto2022": Facts(
        band=_SPEECH_BAND,
        contrasts=["inner/up,inner/down,inner/right,inner/left"],  # the rest is aloud or visual
        sessions=["1", "2", "3"],
        subject_warnings={
            "3": "In session 1, 40 trials that MOABB calls inner speech were visualised instead, "
            "as the study's own code records. Leave this subject out."
        },
        # By the study's description: at the ear lobes, the eyes and the mouth.
        channel_types={
            f"EXG{number}": kind
            for kind, numbers in {"misc": (1, 2), "eog": (3, 4, 5, 6), "emg": (7, 8)}.items()
            for number in numbers
        },
        sign="nieto2022",
        files=[
            f"openneuro.org/ds003626/sub-{{subject:02d}}/ses-0{session}/eeg/"
            f"sub-{{subject:02d}}_ses-0{session}_task-innerspeech_eeg.bdf"
            for session in "123"
        ],
    ),
    "Pressel2016": Facts(
        band=_SPEECH_BAND,
        sign="pressel2016",
        files=["S{subject:02d}/sub-{subject:02d}_eeg.mat"],
        chronology=_MAY_BE_SORTED,
        session_warnings={"1": "Session 1 is speech aloud, not imagery."},
    ),
    "AguileraRodriguez2025": Facts(
        band=_SPEECH_BAND,
        sessions=["1", "2"],
        repeat_seconds=2,  # words are repeated on a beat of 1.4 s
        session_warnings={
            "2": "In session 2 each word is spoken aloud 1.4 s after it is imagined, and MOABB "
            "takes the file's numbers as volts. AguileraRodriguez2025(sessions=[1]) leaves it out."
        },
    ),
}


def facts_of(dataset: BaseDataset) -> Facts:
    """The facts of the dataset's class, or of the class of MOABB's that it extends."""
    names = (c.__name__ for c in type(dataset).__mro__ if c.__module__.startswith("moabb."))
    return next((_FACTS[name] for name in names if name in _FACTS), Facts())

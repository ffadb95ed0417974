"""What the probe can find, and what that means for a pipeline's cells."""

from enum import StrEnum


class Habit(StrEnum):
    """The values are stored with each cell."""

    REMEMBERS = "remembers"
    READS_TEST_TRIALS = "reads-test-trials"
    MIXES_TRIALS = "mixes-trials"
    NOT_REPEATABLE = "not-repeatable"
    IGNORES_LABELS = "ignores-labels"
    NOT_PROBED = "not-probed"


ADAPTIVE = {Habit.READS_TEST_TRIALS, Habit.MIXES_TRIALS}
SENTENCES = {
    Habit.REMEMBERS: (
        "It remembers earlier fits, so it has seen its test trials and gets no score. Build all "
        "that learns inside fit and store it on self, not in a module, a class or a file."
    ),
    Habit.READS_TEST_TRIALS: (
        "Ranked apart as adaptive: a trial's prediction depends on the other test trials, "
        "which the estimator does not declare."
    ),
    Habit.MIXES_TRIALS: (
        "Ranked apart as adaptive: a step declares per_trial, but its output for a trial depends "
        "on the other trials, test trials included."
    ),
    Habit.NOT_REPEATABLE: (
        "Not repeatable: two fits with the same trials and seed predict differently, so another "
        "run will give other scores."
    ),
    Habit.IGNORES_LABELS: (
        "Its predictions do not depend on the training labels. If it was trained beforehand on "
        "these recordings, its scores are too high."
    ),
    Habit.NOT_PROBED: (
        "The probe was skipped, so nothing shows that stored scores are current, that folds are "
        "independent, or that each test trial is predicted on its own."
    ),
}

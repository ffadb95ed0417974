"""The schemes and metrics, by name. Listing them imports nothing heavy."""

SCHEMES = {
    "within-session": "Shuffled stratified folds in each session, as in MOABB",
    "cross-run": "Leave one run out, in each session",
    "blockwise": "Contiguous folds in recording order, in each session",
    "forward": "Train on the earlier sessions only (with one session, the earlier runs)",
    "holdout": "Train and test on the sessions, runs or tasks given by --train and --test",
    "cross-session": "Leave one session out, for each subject, as in MOABB",
    "cross-subject": "Leave one subject out, as in MOABB",
    "learning-curve": "Within-session folds, trained on growing numbers of trials per class",
    "paper": "The protocol in the dataset's card",
}

METRICS = ("accuracy", "balanced_accuracy", "roc_auc", "kappa")

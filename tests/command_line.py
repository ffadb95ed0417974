"""Going through the command line as a user would, in this process."""

import json

import pandas as pd
from typer.testing import CliRunner

from mibench.cli._app import app


def mibench(*words):
    """Run a command. Its ``stderr`` has the warnings and errors."""
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def inspected(path, *words):
    """What ``inspect --json`` says of a file or a card."""
    done = mibench("inspect", path, "--json", *words)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def imported(folder, *words):
    """The card that ``import`` writes beside ``folder``."""
    card = folder.with_name(f"{folder.name}.yaml")
    done = mibench("import", folder, "--out", card, "--overwrite", *words)
    assert done.exit_code == 0, done.stderr
    return card


def kept_trials(card):
    """The count of each task's trials."""
    trials = pd.DataFrame(inspected(card)["trials"])
    return trials.groupby("task").kept.sum().to_dict()


def score(card, pipeline="ts-lr"):
    """The mean accuracy of a run within sessions."""
    out = card.with_name(f"{card.stem}-results")
    words = ("--pipeline", pipeline, "--scheme", "within-session", "--out", out)
    done = mibench("run", "--dataset", card, *words)
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(out / "scores.csv").accuracy.mean()

"""The names of Braindecode's models, found without importing it, which takes many seconds."""

import csv
from importlib.util import find_spec
from pathlib import Path


def braindecode_models() -> dict[str, str]:
    """Each class's name, under its lower case. There are none if Braindecode is not installed."""
    try:
        spec = find_spec("braindecode")
        table = Path(spec.origin if spec and spec.origin else "").parent / "models" / "summary.csv"
        _, *rows = csv.reader(table.read_text("utf-8").splitlines())
    except (OSError, ValueError):
        return {}
    return {row[0].lower(): row[0] for row in rows if row}

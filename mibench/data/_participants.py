"""What is known of each subject, from a table such as BIDS's ``participants.tsv``."""

from pathlib import Path

from mibench._delimited import read_rows
from mibench._errors import InputError
from mibench._labels import as_label
from mibench.data._card import Card
from mibench.data._source import Source

_KEYS = ("participant_id", "participant", "subject", "subject_id", "id")
_UNKNOWN = ("n/a", "na", "nan")


def participants_file(card: Card) -> Path | None:
    """The card's, which counts from its root; else that of a BIDS folder."""
    root = card.root or Path()
    if card.participants:
        return root / Path(card.participants.replace("\\", "/")).expanduser()
    is_bids = card.root and (root / "dataset_description.json").is_file()
    return path if is_bids and (path := root / "participants.tsv").is_file() else None


def read_participants(source: Source) -> dict[str, dict[str, str]]:
    """Give each subject's values as text. A table that was not asked for may be of no use."""
    if (path := participants_file(source.card)) is None:
        return {}
    try:
        return _read(path, source)
    except InputError:
        if source.card.participants:
            raise
        return {}


def _read(path: Path, source: Source) -> dict[str, dict[str, str]]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Correct 'participants' in the card.")
    header, rows, *_ = read_rows(path, lambda name: name.lower() in _KEYS)
    names = [name.strip() for name in header]
    spelled = [name.lower() for name in names]
    if (key := next((spelled.index(k) for k in _KEYS if k in spelled), None)) is None:
        raise InputError(f"{path} has no column of subjects. Name it 'participant_id'.")
    found: dict[str, dict[str, str]] = {}
    for row in rows:
        spellings = (as_label(row[key]), as_label(row[key].strip().removeprefix("sub-")))
        if (subject := next((s for s in spellings if s in source.all_subjects), None)) is None:
            continue
        if subject in found:
            raise InputError(f"{path} has two rows for subject {subject}. Keep one.")
        found[subject] = {
            name: "" if value.strip().lower() in _UNKNOWN else value.strip()
            for column, (name, value) in enumerate(zip(names, row, strict=True))
            if name and column != key
        }
    if not found:
        raise InputError(
            f"{path} names none of the subjects, such as '{source.all_subjects[0]}'. Spell them in "
            f"its column '{names[key]}' as the files' names do."
        )
    return {subject: found[subject] for subject in source.subjects if subject in found}

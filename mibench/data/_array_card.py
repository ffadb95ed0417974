"""What a card's ``arrays`` may say about a file of arrays."""

from mibench._yaml import Settings


class Arrays(Settings):
    """The names under which a ``.npz`` or ``.mat`` file holds trials that are already cut."""

    trials: str
    labels: str | None = None
    groups: str | None = None
    start: float = 0.0  # time of a trial's first sample, from its marker

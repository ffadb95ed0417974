"""A subject's files that were given different units, and then differ hugely in size."""

from collections import Counter
from statistics import median

from mibench._errors import InputError
from mibench.data._recording import Recording
from mibench.data._units import WIDEST_RATIO
from mibench.paradigms._joint_fit import is_mixed


class UnitCheck:
    """Each file's unit is read or inferred on its own, so a wrong one can mark a class."""

    def __init__(self) -> None:
        self._amplitudes: dict[str, list[float]] = {}
        self._cues: dict[str, Counter[str]] = {}
        self._example: dict[str, str] = {}

    def add(self, recording: Recording, cues: Counter[str], amplitude: float) -> None:
        """Take in a recording, its count of each task's cues, and its typical amplitude."""
        if (unit := recording.unit) and cues and amplitude:
            self._amplitudes.setdefault(unit, []).append(amplitude)
            self._cues.setdefault(unit, Counter()).update(cues)
            self._example.setdefault(unit, recording.origin)

    def check(self) -> list[str]:
        """Warn of units that cannot all be right, and refuse them if they go with the tasks."""
        sizes = {unit: median(own) for unit, own in self._amplitudes.items()}
        if not sizes or max(sizes.values()) <= WIDEST_RATIO * min(sizes.values()):
            return []
        small, *_, large = sorted(sizes, key=lambda unit: sizes[unit])
        cause = (
            f"Some files were taken to be in {large} and others in {small}, which makes them "
            f"about {float(f'{sizes[large] / sizes[small]:.0e}'):g} times larger"
        )
        fix = "Give the unit of the files' numbers as 'unit' in the card."
        tasks = {task: [task] for cues in self._cues.values() for task in cues}
        if is_mixed(self._cues.values(), tasks):
            return [f"{cause}. {fix}"]
        raise InputError(
            f"{self._example[large]} and {self._example[small]}: {cause}. "
            f"They hold different tasks, so their size would give the class away. {fix}"
        )

"""A card's keys for what is not to be used: subjects, channels and trials."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from mibench._errors import InputError
from mibench._labels import as_label, parse_labels
from mibench._yaml import Labels, Names, Settings, as_list
from mibench.data._units import volts_per

AUTO = "auto"
_LEAST_LIMIT, _LARGEST_LIMIT = 1, 100_000  # µV


class Bads(Settings):
    """Channels that are bad, in the recordings that the other keys choose."""

    channels: Annotated[Names, Field(min_length=1)]
    subject: Labels | None = None
    session: Labels | None = None
    run: Labels | None = None

    @classmethod
    def _expand(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Bads) else {"channels": value}

    def concerns(self, subject: str, session: str, run: str) -> bool:
        """A run that is one of several in its file also goes by the file's."""
        runs = {run, run.partition("/")[0]}
        asked = ((self.subject, {subject}), (self.session, {session}), (self.run, runs))
        return all(wanted is None or not own.isdisjoint(wanted) for wanted, own in asked)


def _as_bads(value: Any) -> list[Any]:
    """A mapping without ``channels`` has each subject's."""
    if isinstance(value, dict) and "channels" not in value:
        return [{"subject": subject, "channels": names} for subject, names in value.items()]
    return [] if value is None else list(as_list(value))


def _as_reasons(value: Any) -> dict[str, str]:
    if not isinstance(value, dict) or not all(
        str(reason or "").strip() for reason in value.values()
    ):
        raise ValueError("give each subject a reason, as in {4: fell asleep}.")
    return {
        as_label(subject): " ".join(str(reason).split())
        for key, reason in value.items()
        for subject in parse_labels(key)
    }


def _as_limit(value: Any) -> str | None:
    if value is None or str(value).strip().lower() == AUTO:
        return value and AUTO
    try:
        limit = 1e6 * volts_per(str(value))
    except InputError:
        limit = 0
    if not (any(map(str.isdigit, str(value))) and _LEAST_LIMIT <= limit <= _LARGEST_LIMIT):
        raise ValueError("give 'auto', or a peak-to-peak amplitude with its unit, as in '150 uV'.")
    return f"{limit:.10g} uV"


BadChannels = Annotated[list[Bads], BeforeValidator(_as_bads)]
Reasons = Annotated[dict[str, str], BeforeValidator(_as_reasons)]
Limit = Annotated[str | None, BeforeValidator(_as_limit)]

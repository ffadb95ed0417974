"""The plan: what a YAML file, flags or keyword arguments may ask of a run."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mibench._errors import InputError, unknown
from mibench._keys import METRICS
from mibench._shipped import shipped
from mibench._yaml import (
    BandValue,
    Labels,
    Names,
    Settings,
    WindowValue,
    as_list,
    read_model,
    validate,
)
from mibench.data._card import Contrasts, Repeats
from mibench.pipelines._variants import parse_variant
from mibench.plans._comparisons import Comparison, StudyNotes
from mibench.schemes._registry import SCHEMES

_DEMO = "demo"


def _one_of(kind: str, choices: Any, separator: str) -> AfterValidator:
    def check(name: str) -> str:
        spelled = name.strip().lower().replace("-", separator).replace("_", separator)
        if spelled not in choices:
            raise ValueError(unknown(kind, name, choices))
        return spelled

    return AfterValidator(check)


def _is_number(value: Any) -> bool:
    return str(value).lstrip("-").replace(".", "", 1).isdigit()


def _as_pairs(value: Any) -> list[Any]:
    """``[8, 30]`` is one band, and ``["8-13", "13-30"]`` two."""
    items = as_list(value)
    one_pair = any(map(_is_number, items)) and all(_is_number(i) or i is None for i in items)
    return [items] if one_pair else items


def _as_channel_sets(value: Any) -> list[Any]:
    """``[C3, C4]`` is one set, and ``["C3,C4", "all"]`` two."""
    items = as_list(value)
    one_set = all(isinstance(item, str) and "," not in item and item != "all" for item in items)
    return [items] if one_set else items


Selection = Annotated[str, BeforeValidator(lambda value: ";".join(map(str, as_list(value))))]


class Splitting(Settings):
    """The settings of schemes. A scheme's own come before its dataset's, and those the plan's."""

    folds: Annotated[int, Field(ge=2)] | None = None
    repeats: Repeats | None = None
    train: Selection | None = None
    test: Selection | None = None

    def given(self) -> dict[str, Any]:
        """Those that have a value."""
        return {name: getattr(self, name) for name in Splitting.model_fields if getattr(self, name)}


class SchemeEntry(Splitting):
    """A scheme's name, or a mapping with its ``name`` and settings."""

    name: Annotated[str, _one_of("scheme", SCHEMES, "-")]

    @classmethod
    def _expand(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _takes_its_settings(self) -> Self:
        takes = SCHEMES[self.name].load().takes
        for setting in self.given():
            if setting not in takes:
                others = f"only {', '.join(takes)}" if takes else "no settings"
                raise ValueError(f"{self.name} takes {others}. Remove its '{setting}'.")
        return self


class Sweep(Splitting):
    """What to cross, for the whole plan or for one of its datasets."""

    root: Path | None = None
    sessions: Annotated[int, Field(ge=1)] | None = None  # of a simulation, as is `effect`
    effect: Annotated[float, Field(ge=0)] | None = None
    subjects: Labels | None = None
    contrasts: Contrasts | None = None
    bands: Annotated[list[BandValue], BeforeValidator(_as_pairs)] | None = None
    windows: Annotated[list[WindowValue], BeforeValidator(_as_pairs)] | None = None
    channels: Annotated[list[Names], BeforeValidator(_as_channel_sets)] | None = None
    schemes: Annotated[list[SchemeEntry], BeforeValidator(as_list)] | None = None
    pipelines: Any = None


class DatasetEntry(Sweep):
    """A dataset's name or card, or a mapping with its ``name`` and a sweep of its own."""

    name: Any

    @classmethod
    def _expand(cls, value: Any) -> Any:
        return value if isinstance(value, dict | DatasetEntry) else {"name": value}


class Plan(Sweep):
    """Datasets x contrasts x bands x windows x channel sets x schemes x pipelines."""

    description: str | None = None
    datasets: Annotated[list[DatasetEntry], BeforeValidator(as_list)] = Field(default=[])
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 42
    metric: Annotated[str, _one_of("metric", METRICS, "_")] | None = None
    comparisons: Annotated[list[Comparison], BeforeValidator(as_list)] = Field(default=[])
    study: StudyNotes | None = None


def make_plan(plan: str | Path | None, flags: dict[str, Any]) -> Plan:
    """Read a plan; with neither it nor a dataset, the demo's.

    What ``flags`` gives replaces the plan's, at every level.
    """
    given = validate(Plan, {key: value for key, value in flags.items() if value is not None})
    if plan is None and ("datasets" in given.model_fields_set or given.root):
        return given
    base = _read_plan(plan or _DEMO)
    overrides = {key: getattr(given, key) for key in given.model_fields_set}
    if given.schemes and all("test" not in SCHEMES[s.name].load().takes for s in given.schemes):
        overrides = {"train": None, "test": None} | overrides  # they go with the plan's holdout

    def overridden(part: Any) -> Any:
        changes = {key: value for key, value in overrides.items() if key in type(part).model_fields}
        if isinstance(part, SchemeEntry):  # it then gets the flag as it gets its dataset's settings
            changes = dict.fromkeys(changes)
        for key in ("datasets", "schemes"):
            if key not in overrides and getattr(part, key, None):
                changes[key] = [overridden(inner) for inner in getattr(part, key)]
        return part.model_copy(update=changes)

    result: Plan = overridden(base)
    return result


def _read_plan(name: str | Path) -> Plan:
    path = shipped("evaluations").get(str(name), Path(name))
    if not path.is_file():
        beside = sorted(str(file) for file in path.parent.glob("*.y*ml"))
        raise InputError(unknown("plan", name, [*shipped("evaluations"), *beside]))
    try:
        plan = read_model(Plan, path)
    except InputError as error:
        if "Unknown key" in str(error) and re.search(rb"(?m)^(name|tasks):", path.read_bytes()):
            raise InputError(
                f"{name} looks like a card: pass it as --dataset {name}. Read as a plan: {error}"
            ) from None
        raise

    def anchor(value: Any) -> Any:
        """Paths in a plan count from its folder."""
        is_path = isinstance(value, str) and (
            value.lower().endswith((".yaml", ".yml")) or ".py:" in value
        )
        if is_path or isinstance(value, Path):
            return str(path.parent / Path(str(value).replace("\\", "/")).expanduser())
        return value

    def anchor_pipelines(value: Any) -> Any:
        if isinstance(value, dict):
            kept = "params" if "base" in value else None
            return {k: item if k == kept else anchor_pipelines(item) for k, item in value.items()}
        if isinstance(value, list):
            return [anchor_pipelines(item) for item in value]
        if not isinstance(value, str):
            return value
        name, base, params = parse_variant(value)
        terms = ", ".join(f"{key}={item}" for key, item in params.items())
        return (f"{name}=" if name else "") + anchor(base) + (f"({terms})" if terms else "")

    def anchored(part: Any, *keys: str) -> Any:
        changes = {key: anchor(getattr(part, key)) for key in keys}
        return part.model_copy(update=changes | {"pipelines": anchor_pipelines(part.pipelines)})

    datasets = [anchored(entry, "name", "root") for entry in plan.datasets]
    result: Plan = anchored(plan, "root").model_copy(update={"datasets": datasets})
    return result

"""The plan: what a YAML file, flags or keyword arguments may ask of a run."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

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
from mibench.plans._meeting import named_in
from mibench.schemes._cross_dataset import names_datasets
from mibench.schemes._registry import SCHEMES

_FIRST_LOOK, _DEMO = "first-look", "demo"  # for a run without settings, and one without a dataset


def _one_of(kind: str, choices: Any, separator: str, name: str) -> str:
    spelled = name.strip().lower().replace("-", separator).replace("_", separator)
    if spelled not in choices:
        raise ValueError(unknown(kind, name, choices))
    return spelled


def _scheme_name(name: str | None, given: ValidationInfo) -> str | None:
    if given.data.get("splitter") is not None:
        return name
    if name is None:
        raise ValueError("a scheme needs its 'name', or a 'splitter'.")
    return _one_of("scheme", SCHEMES, "-", name)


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
    """A scheme's name or a user's splitter, or a mapping with its ``name`` and settings."""

    splitter: Any = None
    name: Annotated[str | None, AfterValidator(_scheme_name)] = Field(None, validate_default=True)

    @classmethod
    def _expand(cls, value: Any) -> Any:
        if isinstance(value, SchemeEntry):
            return value
        fields = dict(value) if isinstance(value, dict) else {"name": value}
        name = fields.get("name")
        if "splitter" not in fields and (
            ":" in name if isinstance(name, str) else hasattr(name, "split") or callable(name)
        ):
            label, splitter, _ = parse_variant(name) if isinstance(name, str) else (None, name, {})
            fields |= {"name": label, "splitter": splitter}
        return fields

    @property
    def takes(self) -> tuple[str, ...]:
        """The settings that it can be given."""
        return SCHEMES[str(self.name)].load().takes if self.splitter is None else ()

    @model_validator(mode="after")
    def _takes_its_settings(self) -> Self:
        for setting in self.given():
            if setting not in self.takes:
                others = f"only {', '.join(self.takes)}" if self.takes else "no settings"
                name = self.name or "A splitter"
                raise ValueError(f"{name} takes {others}. Remove its '{setting}'.")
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
    metric: (
        Annotated[str, AfterValidator(lambda name: _one_of("metric", METRICS, "_", name))] | None
    ) = None
    comparisons: Annotated[list[Comparison], BeforeValidator(as_list)] = Field(default=[])
    study: StudyNotes | None = None
    audit: Names = Field(default=[])  # the pipelines to check for confounds after a run


def make_plan(plan: str | Path | None, flags: dict[str, Any]) -> Plan:
    """Read a plan; with neither it nor a dataset, a built-in one on simulated data.

    What ``flags`` gives replaces the plan's, at every level.
    """
    given = validate(Plan, {key: value for key, value in flags.items() if value is not None})
    if plan is None and ("datasets" in given.model_fields_set or given.root):
        return given
    sides = [side for side in (given.train, given.test) if side and names_datasets(side)]
    if plan is None and sides:
        names = dict.fromkeys(name for side in sides for name in named_in(side))
        return given.model_copy(update={"datasets": [DatasetEntry(name=name) for name in names]})
    base = _read_plan(plan or (_DEMO if given.model_fields_set else _FIRST_LOOK))
    overrides = {key: getattr(given, key) for key in given.model_fields_set}
    if "pipelines" in overrides:
        overrides["audit"] = []  # it names the plan's own
    if given.schemes and all("test" not in scheme.takes for scheme in given.schemes):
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
            place = path.parent / Path(str(value).replace("\\", "/")).expanduser()
            return str(place) if is_path else place
        return value

    def anchor_pipelines(value: Any) -> Any:
        if isinstance(value, dict):
            kept = ("params", "sweep", "band") if "base" in value else ()
            return {k: item if k in kept else anchor_pipelines(item) for k, item in value.items()}
        if isinstance(value, list):
            return [anchor_pipelines(item) for item in value]
        if not isinstance(value, str):
            return value
        name, base, params = parse_variant(value)
        terms = ", ".join(f"{key}={item}" for key, item in params.items())
        return (f"{name}=" if name else "") + anchor(base) + (f"({terms})" if terms else "")

    def anchored(part: Any, *keys: str) -> Any:
        changes = {key: anchor(getattr(part, key)) for key in keys}
        changes["schemes"] = part.schemes and [
            own.model_copy(update={"splitter": anchor(own.splitter)}) for own in part.schemes
        ]
        return part.model_copy(update=changes | {"pipelines": anchor_pipelines(part.pipelines)})

    datasets = [anchored(entry, "name", "root") for entry in plan.datasets]
    result: Plan = anchored(plan, "root").model_copy(update={"datasets": datasets})
    return result

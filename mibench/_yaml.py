"""Reading cards and plans: YAML in, a checked model out, or one message that names the line."""

import re
from pathlib import Path
from typing import Annotated, Any, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from mibench._errors import InputError, unknown
from mibench._labels import Band, Window, parse_band, parse_labels, parse_window
from mibench._text import decode

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # counted with aliases expanded
MAX_CHARACTERS = 10_000_000  # likewise

_PATH_KEYS = ("root", "files", "events", "card", "dataset", "datasets")
# Text in straight quotes is matched only to be passed over.
_QUOTED = re.compile(
    r"""(?m)(^|[:\[{,-])( *)(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
    r"""|(?:[“”„]([^“”„\n]*)[“”"]|[‘’‚]([^‘\n]*?)[‘’'])(?= *(?:[,:#\]}]|$)))"""
)

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[str | int, ...]


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _as_names(value: Any) -> list[str]:
    parts = (part.strip() for item in as_list(value) for part in str(item).split(","))
    return list(dict.fromkeys(part for part in parts if part))


Labels = Annotated[list[str], BeforeValidator(parse_labels)]
Names = Annotated[list[str], BeforeValidator(_as_names)]
BandValue = Annotated[Band | None, BeforeValidator(parse_band)]
WindowValue = Annotated[Window, BeforeValidator(parse_window)]


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(unknown("key", key, known))
        self.key = key


class Settings(BaseModel):
    """A mapping in a card or plan. An unknown key is refused, with the nearest known one."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, value: Any) -> Any:
        value = cls._expand(value)
        if not isinstance(value, dict):
            return value
        given = {}
        for key, item in value.items():
            name = re.sub("[- ]", "_", str(key).lower()).replace("license", "licence")
            if name not in cls.model_fields:
                raise _UnknownKeyError(key, list(cls.model_fields))
            if name in given:
                raise ValueError(f"'{name}' is given twice. Keep one.")
            given[name] = item
        return given

    @classmethod
    def _expand(cls, value: Any) -> Any:
        """Turn a short form, such as a bare name, into the mapping that it stands for."""
        return value


def validate(
    model: type[Model], content: Any, origin: str = "", lines: dict[Location, int] | None = None
) -> Model:
    """Check ``content`` against ``model``, and word the first fault for its author."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
    location = fault["loc"]
    cause = fault.get("ctx", {}).get("error")
    keys = ".".join(part for part in location if isinstance(part, str))
    if fault["type"] == "missing":
        message = f"the key '{keys}' is missing. Add it."
    else:
        message = str(cause or f"{fault['msg']}, not {fault['input']!r:.80}.")
        if not cause and re.fullmatch(r"[-+]?\d+,\d+", str(fault["input"])):
            message += " Write decimals with a point, and no thousands separator."
        message = f"{keys}: {message}" if keys else message
    if isinstance(cause, _UnknownKeyError):
        location = (*location, cause.key)
    while location and location not in (lines or {}):
        location = location[:-1]
    place = f"{origin}, line {lines[location]}" if lines and location else origin
    raise InputError(f"{place}: {message}" if place else message)


def read_model(model: type[Model], path: Path) -> Model:
    """Read a YAML file as ``model``."""
    content, lines = read_yaml(path)
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value', and found none.")
    return validate(model, content, str(path), lines)


def read_yaml(path: Path) -> tuple[Any, dict[Location, int]]:
    """Parse a YAML file."""
    return parse_yaml(_read_text(path), path)


def parse_yaml(text: str, path: Path | str) -> tuple[Any, dict[Location, int]]:
    """Return the content, with every scalar as text or ``None``, and each value's line.

    Scalars stay text because YAML would read the task ``no`` as false and the run ``010`` as 8.
    """
    text = _as_typed(text)
    characters = 0
    lines: dict[Location, int] = {}

    def convert(node: yaml.Node, location: Location) -> Any:
        nonlocal characters
        characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        line = lines.setdefault(location, node.start_mark.line + 1)
        if len(location) > MAX_DEPTH or len(lines) > MAX_VALUES or characters > MAX_CHARACTERS:
            raise _too_complex(path)
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            mapping, inherited = {}, {}
            for key, item in node.value:
                line = key.start_mark.line + 1
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(f"{path}, line {line}: put text with braces in quotes.")
                column = key.start_mark.index
                if not item.value and re.fullmatch(r"\d,\d", text[max(column - 2, 0) : column + 1]):
                    raise InputError(
                        f"{path}, line {line}: the comma before '{key.value}' starts a new key. "
                        "Write decimals with a point, and put a list in [ ]."
                    )
                if key.value in mapping:
                    raise InputError(
                        f"{path}, line {line}: '{key.value}' is given twice. Keep one."
                    )
                lines[(*location, key.value)] = line
                value = convert(item, (*location, key.value))
                if key.value == "<<" and isinstance(value, dict):
                    inherited.update(value)
                else:
                    mapping[key.value] = value
            return inherited | mapping
        assert isinstance(node, yaml.ScalarNode)
        key = next((part for part in reversed(location) if isinstance(part, str)), "")
        if node.style == '"' and key.lower() in _PATH_KEYS and not node.value.isprintable():
            raise InputError(
                f"{path}, line {line}: in double quotes, \\ starts a special character. "
                "Write the path with / or in single quotes."
            )
        return None if not node.style and node.value.lower() in ("", "~", "null") else node.value

    try:
        depth = 0
        for event in yaml.parse(text, Loader=yaml.BaseLoader):
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            if depth > MAX_DEPTH:
                raise _too_complex(path)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(
            f"{place}: not valid YAML ({getattr(error, 'problem', 'unreadable characters')}). "
            "Indent with spaces, and put text that holds { * : or \\ in single quotes."
        ) from None
    return (None if root is None else convert(root, ())), lines


def _as_typed(text: str) -> str:
    """Undo what editors do to YAML: curly quotes, fixed spaces, and tabs where they are clear."""

    def straighten(match: re.Match[str]) -> str:
        inner = match[3] if match[4] is None else match[4]
        if inner is None:
            return match[0]
        return "{}{}'{}'".format(match[1], match[2], inner.replace("'", "''"))

    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    text = re.sub("[\u00a0\u202f]", " ", re.sub("[\u200b\ufeff]", "", text))
    lines = []
    for line in text.split("\n"):
        content = line.lstrip(" \t")
        indent = line[: -len(content)] if content else ""
        lines.append((indent.expandtabs(4) if content.startswith("#") else indent, content))
    # Beside lines indented by spaces, the depth of a tab is anyone's guess.
    mixed = any(indent.startswith(" ") and content[0] != "#" for indent, content in lines)
    text = "\n".join(
        (indent if mixed else indent.replace("\t", "    ")) + content.replace("\t", " ")
        for indent, content in lines
    )
    return _QUOTED.sub(straighten, text)


def _too_complex(path: Path | str) -> InputError:
    return InputError(
        f"{path}: nested over {MAX_DEPTH} deep, or over {MAX_VALUES:,} values or "
        f"{MAX_CHARACTERS:,} characters with its aliases written out. "
        "No card or plan needs that many: simplify it."
    )


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path}: over {MAX_BYTES:,} bytes, so not a card or plan. Check the path."
        )
    return decode(content)

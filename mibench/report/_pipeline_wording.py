"""What a methods paragraph says of a pipeline, from the manifest's definition of it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from mibench._labels import own_band
from mibench._shipped import shipped
from mibench._yaml import read_yaml
from mibench.pipelines._catalogue import BUILT_IN
from mibench.report._references import WORKS


def describe_pipeline(definition: Mapping[str, Any], brief: bool = False) -> tuple[str, list[str]]:
    """Give the words, which are empty if nothing is known, and the works to cite."""
    name, base = definition["name"], definition["built_in"]
    text, works = "", []
    if base:
        if spec := BUILT_IN.get(base):  # another version may have written the folder
            text, works = spec.wording or spec.summary, [WORKS[key] for key in spec.citations]
            if brief:
                own = BUILT_IN.get(name) if BUILT_IN.get(name, spec).stands_for == base else None
                text, base = (own.summary, name) if own else (spec.summary, base)
            if spec.origin.card:
                works.insert(0, _citation_of(spec.origin.card))
        if base != name:
            text = f"the built-in {base}: {text}"
    elif source := definition["source"]:
        text = f"user-supplied: {source}"
        if name in BUILT_IN:
            text += ", not the built-in of that name"
    if changes := ", ".join(f"{key}={value}" for key, value in definition["params"].items()):
        text += f"; changed to {changes}"
    if band := definition.get("band"):
        text += f"; with a pass band of its own, {own_band(band)}"
    return text, works


@cache
def _citation_of(card: str) -> str:
    return str(read_yaml(shipped("datasets")[card])[0]["citation"])

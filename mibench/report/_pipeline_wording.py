"""What a methods paragraph says of a pipeline, from the manifest's definition of it."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from mibench._shipped import shipped
from mibench._yaml import read_yaml
from mibench.pipelines._catalogue import DESCRIPTIONS
from mibench.report._references import WORKS

_AUTO = (
    "linear models of band power, coupling, time-frequency detail and waveforms, weighed by "
    "non-negative ridge regression on their predictions in inner folds"
)
# Where the catalogue's line speaks to someone who is choosing, and not to a paper's reader.
_FOR_A_PAPER = {
    "auto": _AUTO,
    "auto-adaptive": f"{_AUTO}, with each session re-centred without labels",
    "learned-tree": "a tree of CSP classifiers, whose hierarchy is found in the training trials",
    "eegnet": "Braindecode's EEGNet-8,2, stopped early on a fifth of the training trials",
}
# The words of a description that call for a reference.
_TERMS = {
    "CSP": "csp",
    "tangent space": "tangent",
    "Riemannian mean": "tangent",
    "OAS": "oas",
    "geodesic filter": "geodesic",
    "elastic net": "elastic",
    "augmented covariances": "augmented",
    "CSP in six bands": "fbcsp",
    "xDAWN": "xdawn",
    "EEGNet": "eegnet",
    "Braindecode": "braindecode",
}


def describe_pipeline(definition: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Give the words, which are empty if nothing is known, and the works to cite."""
    name, base, works = definition["name"], definition["built_in"], []
    if base:
        text = _FOR_A_PAPER.get(base) or DESCRIPTIONS.get(base, "").removeprefix("Reference: ")
        works = [WORKS[work] for term, work in _TERMS.items() if term in text]
        if origin := re.search(r" \((\w+) (\d{4})\)$", text):
            text, works = text[: origin.start()], [*_papers(*origin.groups()), *works]
        text = f"the built-in {base}: " * (base != name) + text
    elif source := definition["source"]:
        text = f"user-supplied: {source}" + ", not the built-in of that name" * (
            name in DESCRIPTIONS
        )
    else:
        text = ""
    if changes := ", ".join(f"{key}={value}" for key, value in definition["params"].items()):
        text += f"; changed to {changes}"
    return text, works


@cache
def _papers(author: str, year: str) -> list[str]:
    """The built-in cards' citations of this first author and year."""
    cards = (read_yaml(path)[0] for name, path in shipped("datasets").items() if year in name)
    citations = (card.get("citation") or "" for card in cards)
    return list(dict.fromkeys(text for text in citations if text.startswith(author)))

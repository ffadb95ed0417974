"""A methods paragraph, with its references, from what the results record."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import pandas as pd

from mibench._labels import CONDITION_COLUMNS
from mibench._shipped import shipped
from mibench._yaml import read_yaml
from mibench.evaluation._catalogue import SCHEMES
from mibench.pipelines._catalogue import DESCRIPTIONS
from mibench.report._content import Content
from mibench.stats._cells import in_curve

_WORKS = {
    "moabb": "Jayaram, Barachant (2018). MOABB: trustworthy algorithm benchmarking for BCIs. "
    "Journal of Neural Engineering 15(6), 066011. doi:10.1088/1741-2552/aadea0.",
    "mne": "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267. doi:10.3389/fnins.2013.00267.",
    "pyriemann": "Barachant et al. pyRiemann. doi:10.5281/zenodo.593816.",
    "scikit-learn": "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. Journal "
    "of Machine Learning Research 12, 2825-2830.",
    "scipy": "Virtanen et al. (2020). SciPy 1.0: fundamental algorithms for scientific computing "
    "in Python. Nature Methods 17, 261-272. doi:10.1038/s41592-019-0686-2.",
    "holm": "Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
    "Journal of Statistics 6(2), 65-70.",
    "wilcoxon": "Wilcoxon (1945). Individual comparisons by ranking methods. Biometrics Bulletin "
    "1, 80-83. doi:10.2307/3001968.",
    "csp": "Koles, Lazar, Zhou (1990). Spatial patterns underlying population differences in the "
    "background EEG. Brain Topography 2(4), 275-284.",
    "tangent": "Barachant, Bonnet, Congedo, Jutten (2012). Multiclass brain-computer interface "
    "classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), "
    "920-928.",
    "oas": "Chen, Wiesel, Eldar, Hero (2010). Shrinkage algorithms for MMSE covariance "
    "estimation. IEEE Transactions on Signal Processing 58(10), 5016-5029.",
}
# The words of a pipeline's description that call for a reference.
_TERMS = {"CSP": "csp", "tangent space": "tangent", "OAS": "oas"}
_PREPROCESSING = ("steps", "slices")


class _References:
    def __init__(self) -> None:
        self.works: list[str] = []

    def cite(self, *works: str | None) -> str:
        cited = [work for work in works if work]
        self.works += [work for work in dict.fromkeys(cited) if work not in self.works]
        return f" [{', '.join(str(self.works.index(w) + 1) for w in cited)}]" if cited else ""


def methods(content: Content, manifest: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Give the paragraph, and its numbered references."""
    references = _References()
    sentences = [
        *_datasets(content, manifest, references),
        *_schemes(content),
        *_pipelines(content, references),
        *_tests(content, references),
    ]
    if versions := manifest.get("versions"):
        software = (f"{n} {v}{references.cite(_WORKS.get(n))}" for n, v in versions.items())
        sentences.append(f"Software: {', '.join(software)}.")
    return " ".join(sentences), [f"[{n}] {work}" for n, work in enumerate(references.works, 1)]


def _listed(items: Iterable[object], joint: str = ", ") -> str:
    return joint.join(dict.fromkeys(map(str, items)))


def _datasets(
    content: Content, manifest: Mapping[str, Any], references: _References
) -> Iterator[str]:
    for name, rows in content.scored.groupby("dataset", sort=False):
        about = manifest.get("datasets", {}).get(name, {})
        cited, count = references.cite(about.get("citation")), rows["subject"].nunique()
        subjects = f"{count} subject{'s' * (count != 1)}"
        if rows["simulated"].any():
            yield (
                f"{name} is SIMULATED data ({subjects}){' modelled on' * bool(cited)}{cited}: its "
                "scores test methods, say nothing about people, and are no replication."
            )
        else:
            yield f"We analysed {name}{cited} ({subjects})."
        bands = (band if band == "broad" else f"{band} Hz" for band in rows["band"].unique())
        windows = (
            "the whole trial" if window == "whole" else f"{window.replace(',', ' to ')} s"
            for window in rows["window"].unique()
        )
        contrasts = (contrast.replace(",", " vs ") for contrast in rows["contrast"].unique())
        yield (
            f"Classes: {_listed(contrasts, '; ')}. "
            f"Pass band: {_listed(bands).replace('broad', 'none')}; window: {_listed(windows)}; "
            f"channels: {_listed(rows['channel_set'], '; ')}."
        )
        card = about.get("card", {})
        if settings := [f"{key} {_setting(card[key])}" for key in _PREPROCESSING if key in card]:
            yield f"Further preprocessing: {'; '.join(settings)}."
        if "protocol" in card and rows["scheme"].eq("paper").any():
            yield f"The study's own protocol was {_setting(card['protocol'])}."
        if steps := about.get("whole_run_steps"):
            yield f"Fitted on whole runs, test trials included, without labels: {_listed(steps)}."


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({', '.join(f'{key} {_setting(part)}' for key, part in value.items())})"
    return ", ".join(map(_setting, value)) if isinstance(value, list) else str(value)


def _schemes(content: Content) -> Iterator[str]:
    columns = ["dataset", *CONDITION_COLUMNS[CONDITION_COLUMNS.index("scheme") :], "metric"]
    used: dict[str, list[str]] = {}
    rows = content.scored.reindex(columns=columns).drop_duplicates()
    if (points := in_curve(rows)).any():  # one sentence for all the sizes of a curve
        curve = rows[points].groupby([c for c in columns if c != "train"], dropna=False)["train"]
        rows.loc[points, "train"] = curve.transform(_sizes)
    for row in rows.drop_duplicates().to_dict("records"):
        name, scheme = row.pop("dataset"), row.pop("scheme")
        settings = ", ".join(f"{k} {v}" for k, v in row.items() if pd.notna(v) and v != "")
        described = SCHEMES.get(scheme, scheme)
        text = f"{scheme} ({described[:1].lower()}{described[1:]}; {settings})"
        used.setdefault(text, []).append(name)
    for text, names in used.items():
        yield f"{_listed(names)}: trials were split by the scheme {text}."


def _sizes(labels: pd.Series) -> str:
    return f"{_listed(sorted(int(label.split()[0]) for label in labels), '/')} per class"


def _pipelines(content: Content, references: _References) -> Iterator[str]:
    described = []
    for name in content.scored["pipeline"].unique():
        text = DESCRIPTIONS.get(name, "")
        works = [_WORKS[work] for term, work in _TERMS.items() if term in text]
        if origin := re.search(r" \((\w+) (\d{4})\)$", text):
            text, works = text[: origin.start()], [*_papers(*origin.groups()), *works]
        described.append(f"{name} ({text}){references.cite(*works)}" if text else name)
    if described:
        yield f"The pipelines, each fitted inside the training fold, were: {'; '.join(described)}."
    if content.adaptive:
        yield (
            f"Adaptive, in that they read the unlabelled test trials: {_listed(content.adaptive)}. "
            "These were ranked apart."
        )


@cache
def _papers(author: str, year: str) -> list[str]:
    """The built-in cards' citations of this first author and year."""
    cards = (read_yaml(path)[0] for name, path in shipped("datasets").items() if year in name)
    citations = (card.get("citation") or "" for card in cards)
    return list(dict.fromkeys(text for text in citations if text.startswith(author)))


def _tests(content: Content, references: _References) -> Iterator[str]:
    yield "The subject was the unit of analysis, with sessions averaged first."
    if any(board.pairs is not None for board in content.boards):
        yield (
            "Pipelines were compared by two-tailed paired t-tests, with Holm's correction"
            f"{references.cite(_WORKS['holm'])} within each leaderboard."
        )
    if tables := [*content.planned, *content.contrasts, *content.schemes]:
        unpaired = any(not table.frame["paired"].all() for table in tables)
        yield (
            f"Other comparisons ({_listed(t.name.split('-')[0] for t in tables)}) used "
            "two-tailed paired t-tests, beside sign-flip and Wilcoxon signed-rank tests"
            f"{references.cite(_WORKS['wilcoxon'])}"
            f"{', or Welch’s test where the subjects were different people' * unpaired}. Holm's "
            f"correction{references.cite(_WORKS['holm'])} covered the family named at each table."
        )
    if any("margin" in table.frame for table in content.planned):
        yield "Equivalence was tested by two one-sided tests, uncorrected."
    if content.ranks:
        yield "Across datasets, pipelines were given Friedman's mean ranks."
    if content.pooled:
        yield "Differences were pooled over datasets by a random-effects meta-analysis."

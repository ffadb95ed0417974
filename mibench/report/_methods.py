"""A methods paragraph, with its references, from what the results record."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from mibench._labels import CONDITION_COLUMNS
from mibench.evaluation._catalogue import SCHEMES
from mibench.evaluation._definitions import definitions_in
from mibench.report._content import Content
from mibench.report._pipeline_wording import describe_pipeline
from mibench.report._references import WORKS, References
from mibench.stats._cells import in_curve

_PREPROCESSING = ("steps", "slices")


def methods(content: Content, manifest: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Give the paragraph, and its numbered references."""
    references = References()
    sentences = [
        *_datasets(content, manifest, references),
        *_schemes(content),
        *_pipelines(content, manifest, references),
        *_tests(content, references),
    ]
    if versions := manifest.get("versions"):
        software = (f"{n} {v}{references.cite(WORKS.get(n))}" for n, v in versions.items())
        sentences.append(f"Software: {', '.join(software)}.")
    return " ".join(sentences), [f"[{n}] {work}" for n, work in enumerate(references.works, 1)]


def _listed(items: Iterable[object], joint: str = ", ") -> str:
    return joint.join(dict.fromkeys(map(str, items)))


def _datasets(
    content: Content, manifest: Mapping[str, Any], references: References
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


def _pipelines(
    content: Content, manifest: Mapping[str, Any], references: References
) -> Iterator[str]:
    meanings: dict[str, dict[str, list[str]]] = {}
    for definition in definitions_in(manifest, content.scored):
        text, works = describe_pipeline(definition)
        meanings.setdefault(definition["name"], {})[text] = works
    described = []
    for name, found in meanings.items():
        text = "; in other cells, ".join(text or "not recorded" for text in found)
        cited = references.cite(*dict.fromkeys(work for works in found.values() for work in works))
        described.append(f"{name} ({text}){cited}" if any(found) else name)
    if described:
        yield f"The pipelines, each fitted inside the training fold, were: {'; '.join(described)}."
    if content.adaptive:
        yield (
            f"Adaptive, in that they read the unlabelled test trials: {_listed(content.adaptive)}. "
            "These were ranked apart."
        )


def _tests(content: Content, references: References) -> Iterator[str]:
    yield "The subject was the unit of analysis, with sessions averaged first."
    if any(board.pairs is not None for board in content.boards):
        yield (
            "Pipelines were compared by two-tailed paired t-tests, with Holm's correction"
            f"{references.cite(WORKS['holm'])} within each leaderboard."
        )
    if tables := [*content.planned, *content.contrasts, *content.schemes]:
        unpaired = any(not table.frame["paired"].all() for table in tables)
        yield (
            f"Other comparisons ({_listed(t.name.split('-')[0] for t in tables)}) used "
            "two-tailed paired t-tests, beside sign-flip and Wilcoxon signed-rank tests"
            f"{references.cite(WORKS['wilcoxon'])}"
            f"{', or Welch’s test where the subjects were different people' * unpaired}. Holm's "
            f"correction{references.cite(WORKS['holm'])} covered the family named at each table."
        )
    if any("margin" in table.frame for table in content.planned):
        yield "Equivalence was tested by two one-sided tests, uncorrected."
    if content.ranks:
        yield "Across datasets, pipelines were given Friedman's mean ranks."
    if content.pooled:
        yield "Differences were pooled over datasets by a random-effects meta-analysis."

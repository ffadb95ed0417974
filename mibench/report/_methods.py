"""A methods paragraph, with its references, from what the results record."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from mibench._keys import CONDITION_COLUMNS
from mibench.report._content import Content
from mibench.report._pipeline_wording import describe_pipeline
from mibench.report._references import WORKS, References
from mibench.results._pipeline_definitions import definitions_in
from mibench.schemes._registry import SCHEMES
from mibench.stats._cells import in_curve
from mibench.stats._findings import against_chance, optimism
from mibench.stats._remarks import bearing_on, summary

_PREPROCESSING = ("steps", "slices")
_MOST_BOARDS = 6
_ADVICE = r" Set \w+=[^.]*\."  # is for whoever runs it, and not for a paper's reader


def methods(content: Content, manifest: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Give the paragraph, and its numbered references."""
    references = References()
    sentences = [
        *_datasets(content, manifest, references),
        *_schemes(content),
        *_pipelines(content, manifest, references),
        *_remarks(content),
        *_tests(content, references),
        *_against_chance(content),
        *content.cautions.about_all(),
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
        contrasts = (
            str(contrast).replace(",", " vs ") + f" ({n} of the subjects)" * (n < count)
            for contrast, n in rows.groupby("contrast", sort=False)["subject"].nunique().items()
        )
        yield (
            f"Classes: {_listed(contrasts, '; ')}. "
            f"Pass band: {_listed(bands).replace('broad', 'none')}; window: {_listed(windows)}; "
            f"channels: {_listed(rows['channel_set'], '; ')}."
        )
        if (rows["band"] != "broad").any():
            yield "The pass band was applied by a zero-phase 4th-order Butterworth filter."
        yield from _amounts(rows, [t for t in manifest.get("trials", ()) if t["dataset"] == name])
        card = about.get("card", {})
        if card.get("include_end") is False:
            yield "The sample at the window's end was left out."
        if settings := [f"{key} {_setting(card[key])}" for key in _PREPROCESSING if key in card]:
            yield f"Further preprocessing: {'; '.join(settings)}."
        if "protocol" in card and rows["scheme"].eq("paper").any():
            yield f"The study's own protocol was {_setting(card['protocol'])}."
        if steps := about.get("whole_run_steps"):
            yield f"Fitted on whole runs, test trials included, without labels: {_listed(steps)}."
        if together := about.get("fitted_together"):
            yield (
                f"Where runs did not each hold the classes in like shares ({'; '.join(together)}), "
                "these steps were fitted on a session's runs together, or on all of a subject's "
                "if its sessions did not either."
            )


def _amounts(rows: pd.DataFrame, trials: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    subjects = set(rows["subject"])
    rates = pd.Series([t.get("sfreq") for t in trials if t["subject"] in subjects], dtype=float)
    channels, rate = _span(rows["channels"]), _span(rates)
    parts = [f"{channels} channel{'s' * (channels != '1')}"] * bool(channels)
    parts += [f"a sampling rate of {rate} Hz"] * bool(rate)
    if parts:
        yield f"As analysed, the trials had {' and '.join(parts)}."
    counts = [
        f"{span} ({str(contrast).replace(',', ' vs ')})"
        for contrast, own in rows.groupby("contrast", sort=False)
        if (span := _span(own["n_trials"]))
    ]
    if counts:
        yield f"Trials tested per subject and session, all classes together: {'; '.join(counts)}."


def _span(values: pd.Series) -> str:
    known = values.dropna()
    return _listed((f"{x:g}" for x in (known.min(), known.max())), " to ") if len(known) else ""


def _as_reported(scored: pd.DataFrame) -> pd.DataFrame:
    """A learning curve shows accuracy, whichever metric its cells were scored by."""
    return scored.assign(metric=scored["metric"].mask(in_curve(scored), "accuracy"))


def _remarks(content: Content) -> Iterator[str]:
    scored = _as_reported(content.scored)
    for dataset, rows in scored.groupby("dataset", sort=False):
        concerned: dict[str, list[str]] = {}
        for name, own in rows[rows["reason"].fillna("") != ""].groupby("pipeline", sort=False):
            reasons = own["reason"].str.replace(_ADVICE, "", regex=True)
            if text := summary(map(bearing_on, reasons, own["metric"])):
                concerned.setdefault(text, []).append(str(name))
        for text, names in concerned.items():
            yield f"Remark on scores of {_listed(names)} in {dataset}: {text}"


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({', '.join(f'{key} {_setting(part)}' for key, part in value.items())})"
    return ", ".join(map(_setting, value)) if isinstance(value, list) else str(value)


def _schemes(content: Content) -> Iterator[str]:
    columns = ["dataset", *CONDITION_COLUMNS[CONDITION_COLUMNS.index("scheme") :], "metric"]
    used: dict[str, list[str]] = {}
    rows = _as_reported(content.scored).reindex(columns=columns).drop_duplicates()
    if (points := in_curve(rows)).any():  # one sentence for all the sizes of a curve
        curve = rows[points].groupby([c for c in columns if c != "train"], dropna=False)["train"]
        rows.loc[points, "train"] = curve.transform(_sizes)
    for row in rows.drop_duplicates().to_dict("records"):
        name, scheme = row.pop("dataset"), row.pop("scheme")
        settings = ", ".join(f"{k} {v}" for k, v in row.items() if pd.notna(v) and v != "")
        described = SCHEMES[scheme].description if scheme in SCHEMES else scheme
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
            f"{references.cite(WORKS['holm'])} within each leaderboard. Those that could be the "
            "best are a 95% confidence set, from multiple comparisons with the best by the "
            "largest t statistic over sign flips."
        )
    if any(board.ranking.shares_subjects for board in content.boards):
        yield (
            "Where folds shared subjects, intervals and t statistics took the variance of a mean "
            f"over n subjects as s² (1/n + 1/(n − 1)){references.cite(WORKS['nadeau'])}."
        )
    if tables := [*content.planned, *content.contrasts, *content.schemes]:
        unpaired = any(not table.frame["paired"].all() for table in tables)
        kinds = {
            "the planned comparisons": content.planned,
            "unplanned comparisons between sets of classes": content.contrasts,
            "unplanned comparisons between ways of splitting the trials": content.schemes,
        }
        yield (
            f"For {' and '.join(kind for kind, made in kinds.items() if made)}, we used "
            "two-tailed paired t-tests, beside sign-flip and Wilcoxon signed-rank tests"
            f"{references.cite(WORKS['wilcoxon'])}"
            f"{', or Welch’s test where the subjects were different people' * unpaired}. Holm's "
            f"correction{references.cite(WORKS['holm'])} covered the family named at each table."
        )
    if any(table.unequal_chance for table in tables):
        yield (
            "Where chance differed between two sides, accuracy was not tested: balanced accuracy "
            "took its place, or kappa if the numbers of classes differed."
        )
    if content.planned:
        counts = _span(pd.concat(table.frame["n"] for table in content.planned))
        yield f"Subjects in each planned comparison: {counts}."
    if margins := [m for t in content.planned if "margin" in t.frame for m in t.frame["margin"]]:
        within = _listed((f"±{margin:g}" for margin in margins if pd.notna(margin)), " or ")
        yield (
            f"Equivalence within a margin of {within}, in the units of the score compared, was "
            "tested by two one-sided tests, uncorrected."
        )
    if content.ranks:
        yield "Across datasets, pipelines were given Friedman's mean ranks."
    if content.pooled:
        yield "Differences were pooled over datasets by a random-effects meta-analysis."


def _against_chance(content: Content) -> Iterator[str]:
    tested = [board for board in content.boards if board.ranked["p_chance"].notna().any()]
    if tested:
        yield (
            "Each pipeline's mean was tested against chance, one-sided, by the largest t statistic "
            "over sign flips, which corrects for all the pipelines of a leaderboard. It also had "
            "to pass a z-test against guessing on as many trials, with Holm's correction."
        )
    for board in tested[:_MOST_BOARDS]:
        yield f"{board.title}: {against_chance(board.ranking)} {optimism(board.ranking)}".strip()
    if more := len(tested[_MOST_BOARDS:]):
        yield f"The other leaderboards ({more}) give this test in their captions."

"""A methods paragraph, with its references, from what the results record."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from mibench._english import counted
from mibench._keys import SPLIT_COLUMNS, Contrast
from mibench.report._content import Content
from mibench.report._pipeline_wording import describe_pipeline
from mibench.report._quality_wording import cleaning, lost_channels
from mibench.report._references import WORKS, References
from mibench.report._step_wording import steps
from mibench.report._table import one_line
from mibench.report._warnings import named
from mibench.results._pipeline_definitions import definitions_in
from mibench.schemes._paper import Paper
from mibench.schemes._registry import SCHEMES
from mibench.stats._remarks import bearing_on, summary
from mibench.stats._scheme_traits import curve_sizes, in_curve, scheme_class

_SOLVERS = ("warning",)  # the code of what a library warned of; the page has those


def methods(content: Content) -> tuple[str, list[str]]:
    """Give the text, with a blank line between its paragraphs, and its numbered references."""
    references, manifest = References(), content.results.manifest
    sections = sorted(content.sections, key=lambda section: section.methods_order)
    paragraphs = [
        [
            *_datasets(content, manifest, references),
            *_only_trained_on(content, manifest, references),
        ],
        [*_schemes(content), *_pipelines(content, manifest, references), *_remarks(content)],
        [
            "The subject was the unit of analysis, with sessions averaged first.",
            *(sentence for section in sections for sentence in section.methods(references)),
        ],
        [
            *(sentence for section in sections for sentence in section.findings()),
            *content.cautions.about([{}]),
        ],
    ]
    if versions := manifest.get("versions"):
        software = (f"{n} {v}{references.cite(WORKS.get(n))}" for n, v in versions.items())
        paragraphs.append([f"Software: {', '.join(software)}."])
    text = "\n\n".join(one_line(" ".join(said)) for said in paragraphs if said)
    return text, [f"[{n}] {work}" for n, work in enumerate(references.works, 1)]


def _listed(items: Iterable[object], joint: str = ", ") -> str:
    return joint.join(dict.fromkeys(map(str, items)))


def _datasets(
    content: Content, manifest: Mapping[str, Any], references: References
) -> Iterator[str]:
    for name, rows in content.scored.groupby("dataset", sort=False):
        about = manifest.get("datasets", {}).get(name, {})
        cited, count = references.cite(about.get("citation")), rows["subject"].nunique()
        subjects = counted(count, "subject")
        if table := about.get("table"):
            mark = ", SIMULATED" if rows["simulated"].any() else ""
            yield f"The scores of {name} ({subjects}{mark}) were read from {table}."
            continue
        if rows["simulated"].any():
            model = f" modelled on{cited}" if cited else ""
            yield (
                f"{name} is SIMULATED data ({subjects}){model}: its scores test methods, say "
                "nothing about people, and are no replication."
            )
        else:
            yield f"We analysed {name}{cited} ({subjects})."
        bands = ("none" if band == "broad" else f"{band} Hz" for band in rows["band"].unique())
        windows = (
            "the whole trial" if window == "whole" else f"{window.replace(',', ' to ')} s"
            for window in rows["window"].unique()
        )
        contrasts = (
            Contrast.parse(str(contrast)).title + (f" ({n} of the subjects)" if n < count else "")
            for contrast, n in rows.groupby("contrast", sort=False)["subject"].nunique().items()
        )
        yield (
            f"Classes: {_listed(contrasts, '; ')}. "
            f"Pass band: {_listed(bands)}; window: {_listed(windows)}; "
            f"channels: {_listed(rows['channel_set'], '; ')}."
        )
        if (rows["band"] != "broad").any():
            yield "The pass band was applied by a zero-phase 4th-order Butterworth filter."
        trials = [t for t in manifest.get("trials", ()) if t["dataset"] == name]
        yield from _amounts(rows, _rates(str(name), set(rows["subject"]), manifest))
        yield from lost_channels(trials)
        card = about.get("card", {})
        yield from cleaning(card, trials)
        if card.get("include_end") is False:
            yield "The sample at the window's end was left out."
        yield from steps(card, trials)
        if "protocol" in card and Paper in map(scheme_class, rows["scheme"].unique()):
            yield f"The study's own protocol was {_setting(card['protocol'])}."
        if fitted := about.get("whole_run_steps"):
            yield f"Fitted on whole runs, test trials included, without labels: {_listed(fitted)}."
        if together := about.get("fitted_together"):
            yield (
                f"Where runs did not each hold the classes in like shares ({'; '.join(together)}), "
                "these steps were fitted on a session's runs together, or on all of a subject's "
                "if its sessions did not either."
            )


def _only_trained_on(
    content: Content, manifest: Mapping[str, Any], references: References
) -> Iterator[str]:
    tested, conditions = (
        set(content.results.scores["dataset"]),
        (manifest.get("plan") or {}).get("conditions", ()),
    )
    for name, own in {each["dataset"]: each for each in conditions if "pool" in each}.items():
        if name not in tested:
            about, subjects = manifest["datasets"][name], counted(len(own["pool"]), "subject")
            mark = ", SIMULATED" if about["simulated"] else ""
            window = "the whole trial" if own["window"] == "whole" else f"{own['window']} s"
            yield (
                f"{name}{references.cite(about.get('citation'))} ({subjects}{mark}; window: "
                f"{window.replace(',', ' to ')}) was only trained on."
            )
            for note in content.warnings:
                if note.dataset == name and note.code in ("trials", "order"):
                    yield f"In its {named('subject', note.subjects)}: {note.message}"


def _rates(name: str, subjects: set[str], manifest: Mapping[str, Any]) -> pd.Series:
    """A dataset's own, and the lowest of those that a scheme pools it with."""
    trials = pd.DataFrame(manifest.get("trials", ()), columns=["dataset", "subject", "sfreq"])
    conditions = (manifest.get("plan") or {}).get("conditions", ())
    pools: dict[tuple[str, ...], set[str]] = {}
    for each in (each for each in conditions if each.get("across_datasets")):
        pools.setdefault((each["scheme"], each["train"], each["test"]), set()).add(each["dataset"])
    rates = [trials["sfreq"][trials["dataset"].isin(p)].min() for p in pools.values() if name in p]
    if not rates or any(c["dataset"] == name and not c.get("across_datasets") for c in conditions):
        rates += list(
            trials["sfreq"][trials["dataset"].eq(name) & trials["subject"].isin(subjects)]
        )
    return pd.Series(rates, dtype=float)


def _amounts(rows: pd.DataFrame, rates: pd.Series) -> Iterator[str]:
    channels, rate = span(rows["channels"]), span(rates)
    parts = []
    if channels:
        parts.append("1 channel" if channels == "1" else f"{channels} channels")
    if rate:
        parts.append(f"a sampling rate of {rate} Hz")
    if parts:
        yield f"As analysed, the trials had {' and '.join(parts)}."
    counts = [
        f"{tested} ({Contrast.parse(str(contrast)).title})"
        for contrast, own in rows.groupby("contrast", sort=False)
        if (tested := span(own["n_trials"]))
    ]
    if counts:
        yield f"Trials tested per subject and session, all classes together: {'; '.join(counts)}."


def span(values: pd.Series) -> str:
    """The least and the most, as in ``38 to 40``."""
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
            said = own.reindex(columns=["notes", "reason", "metric"]).fillna("").drop_duplicates()
            if text := summary(bearing_on(*row, unless_brief=_SOLVERS) for row in said.to_numpy()):
                concerned.setdefault(text, []).append(str(name))
        for text, names in concerned.items():
            yield f"Remark on scores of {_listed(names)} in {dataset}: {text}"


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({', '.join(f'{key} {_setting(part)}' for key, part in value.items())})"
    return ", ".join(map(_setting, value)) if isinstance(value, list) else str(value)


def _schemes(content: Content) -> Iterator[str]:
    columns = ["dataset", *SPLIT_COLUMNS, "metric"]
    used: dict[str, list[str]] = {}
    rows = _as_reported(content.scored).reindex(columns=columns).drop_duplicates()
    if (points := in_curve(rows)).any():  # one sentence for all the sizes of a curve
        others = [rows[name] for name in columns if name != "train"]
        sizes = curve_sizes(rows)[points].groupby(others, dropna=False)
        rows.loc[points, "train"] = sizes.transform(_sizes)
    for row in rows.drop_duplicates().to_dict("records"):
        name, scheme = row.pop("dataset"), row.pop("scheme")
        settings = ", ".join(f"{k} {v}" for k, v in row.items() if pd.notna(v) and v != "")
        described = SCHEMES[scheme].description if scheme in SCHEMES else "Not built in"
        about = "; ".join(filter(None, [described[:1].lower() + described[1:], settings]))
        if scheme:
            used.setdefault(f"{scheme} ({about})", []).append(name)
    for text, names in used.items():
        yield f"{_listed(names)}: trials were split by the scheme {text}."


def _sizes(sizes: pd.Series) -> str:
    return f"{_listed(sorted(map(int, sizes)), '/')} per class"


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
        is_unknown = any("table" in about for about in manifest.get("datasets", {}).values())
        how = "" if is_unknown else ", each fitted inside the training fold,"
        yield f"The pipelines{how} were: {'; '.join(described)}."
    if content.adaptive:
        yield (
            f"Adaptive, in that they read the unlabelled test trials: {_listed(content.adaptive)}. "
            "These were ranked apart."
        )

"""The tables of the published scores.

In a page, a table stands between the lines ``<!-- NAME -->`` and ``<!-- end -->``.
"""

import json
import re
import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import mibench
from mibench._keys import Contrast
from mibench.analyses.audit._standing_wording import outcomes, together
from mibench.analyses.audit._verdict import verdicts
from mibench.results._wording import number

HERE = Path(__file__).parent
PAGES = (HERE / "README.md", HERE.parent / "docs" / "auto.md")
#: Each study, and its paper's own pipeline.
STUDIES = {
    "Gurkok2010": "multi-csp",
    "DaSalla2009": "csp-series-svm",
    "Wang2013Speech": "csp-xcorr-svm",
    "Wang2013Mixed": "csp-xcorr-svm",
    "Jahangiri2018": "gabor-dbi-lda",
    "Tong2023": "csp-grid-svm",
}
HANDS, LIMBS = "left_hand,right_hand", "both_feet,both_hands"
#: Each board's dataset, scheme and contrast.
BOARDS = {
    "eegmmidb, within": ("eegmmidb", "within-session", HANDS),
    "eegmmidb, cross-subject": ("eegmmidb", "cross-subject", HANDS),
    "2b, within": ("bciciv2b_epochs", "within-session", HANDS),
    "2b, cross-session": ("bciciv2b_epochs", "cross-session", HANDS),
    "2b, cross-subject": ("bciciv2b_epochs", "cross-subject", HANDS),
}
FIVE = ("eegmmidb_tasks", "within-session", f"{LIMBS},left_hand,rest,right_hand")
THREE = ("openbci_multiday", "within-session", f"idle,{HANDS}")
REFERENCE = "ts-lr"
#: With two classes, these are multi-csp.
TREES = ["dt1", "dt2", "learned-tree", "rest-first", "idle-first"]


@cache
def published(folder: str) -> mibench.Results:
    with warnings.catch_warnings(action="ignore", category=mibench.MibenchWarning):
        return mibench.load_results(HERE / folder)


def scores(folder: str) -> pd.DataFrame:
    return published(folder).scores


@cache
def ranks(folder: str) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=mibench.MibenchWarning):
        return published(folder).leaderboard()


def at(table: pd.DataFrame, dataset: str, scheme: str, contrast: str | None = None) -> pd.DataFrame:
    rows = table[(table["dataset"] == dataset) & (table["scheme"] == scheme)]
    rows = rows[rows["contrast"] == contrast] if contrast else rows
    return rows[~rows["pipeline"].isin(TREES) | (rows["contrast"].str.count(",") > 1)]


def eight_sets() -> pd.DataFrame:
    """Left against right of six subjects, and fists against feet of two."""
    places = (BOARDS["eegmmidb, within"], ("eegmmidb_tasks", "within-session", LIMBS))
    return pd.concat(at(scores("real"), *place) for place in places)


def printed(name: str) -> pd.DataFrame:
    return pd.read_csv(HERE / "papers" / f"{name}.csv", dtype={"subject": str})


def by_subject(rows: pd.DataFrame) -> pd.DataFrame:
    """Accuracy as subjects x pipelines, a subject's sessions and contrasts averaged."""
    return rows.pivot_table(index="subject", columns="pipeline", values="accuracy")


def compare(rows: pd.DataFrame, *sides: str | None, by: str = "pipeline") -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=mibench.MibenchWarning):
        return mibench.compare(rows, by, *sides, metric="accuracy")


def markdown(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def board(place: tuple[str, str, str]) -> pd.DataFrame:
    """Each pipeline's rank, with a ``cell`` that has its mean, interval and marks."""
    ranked = at(ranks("real"), *place).set_index("pipeline")
    scored = ranked[ranked["status"] == "ok"]
    best = scored.loc[~scored["adaptive"], "mean"].max()
    with warnings.catch_warnings(action="ignore", category=mibench.MibenchWarning):
        tests = mibench.compare(at(scores("real"), *place), "pipeline", None, REFERENCE)
    found = tests.query("p_adjusted < 0.05").itertuples()
    arrows = {test.a: "↑" if test.difference > 0 else "↓" for test in found}
    cells = {}
    for row in scored.itertuples():
        mean = f"**{row.mean:.3f}**" if row.mean == best else f"{row.mean:.3f}"
        interval = f" ({row.ci_low:.2f}-{row.ci_high:.2f})" * (row.n > 2)
        marks = "†" * bool(row.tied_with_best and not row.adaptive) + "°" * (not row.above_chance)
        cells[row.Index] = f"{mean}{interval} {marks * (row.n > 2)}{arrows.get(row.Index, '')}"
    return ranked.assign(cell=pd.Series(cells).str.strip()).fillna({"cell": "n/a"})


def side_by_side(places: dict[str, tuple[str, str, str]]) -> str:
    """In the order of the first board. A pipeline that none could score is left out."""
    boards = {title: board(place) for title, place in places.items()}
    table = pd.DataFrame({title: own["cell"] for title, own in boards.items()}).fillna("not run")
    every = pd.concat(boards.values()).query("status == 'ok'")
    names = every[~every.index.duplicated()].sort_values("adaptive", kind="stable")["adaptive"]
    lines = [[f"`{n}`" + " (ranked apart)" * apart, *table.loc[n]] for n, apart in names.items()]
    return markdown(["pipeline", *places], lines)


def leaderboard() -> str:
    return side_by_side(BOARDS)


def multiclass() -> str:
    return side_by_side({"eegmmidb, five classes": FIVE, "`openbci_multiday`, three": THREE})


def curves(dataset: str) -> pd.DataFrame:
    """The leaderboards of transfer and calibration, with each one's ``size``."""
    rows = ranks("transfer").query("dataset == @dataset and status == 'ok'")
    return rows.assign(size=rows["train"].str.split().str[0].astype(int))


def transfer() -> str:
    tables = []
    for dataset, title in (("bciciv2b_epochs", "2b"), ("eegmmidb", "eegmmidb")):
        rows = curves(dataset)
        means = rows.pivot(
            index=["adaptive", "pipeline"], columns=["scheme", "size"], values="mean"
        )
        sizes = sorted(rows["size"].unique())
        shown = means[[*(("transfer", size) for size in sizes), ("calibration", sizes[-1])]]
        shown = shown.sort_values(("transfer", sizes[-1]), ascending=False, kind="stable")
        lines = [
            [f"`{name}`" + " (ranked apart)" * apart, *(number(mean, ".3f") for mean in own)]
            for (apart, name), own in shown.sort_index(level=0, sort_remaining=False).iterrows()
        ]
        header = [
            f"{title}: trials per class",
            *map(str, sizes),
            f"{sizes[-1]}, without the others",
        ]
        tables.append(markdown(header, lines))
    return "\n\n".join(tables)


def dasalla() -> str:
    ours = scores("real").query("dataset.str.startswith('dasalla')")
    both = ours.merge(
        printed("per_subject").query("dataset == 'DaSalla2009'"), on=["contrast", "subject"]
    )
    both["cell"] = [f"{row.accuracy_x:.3f} ({row.accuracy_y:.2f})" for row in both.itertuples()]
    table = both.pivot(index="subject", columns="contrast", values="cell")
    mean = f"{both['accuracy_x'].mean():.3f} ({both['accuracy_y'].mean():.3f})"
    header = ["subject", *(Contrast.parse(contrast).title for contrast in table)]
    return markdown(header, table.reset_index().to_numpy().tolist()) + f"\n\nThe mean is {mean}."


def areeg() -> str:
    lines = []
    for (dataset, scheme), rows in scores("areeg_words").groupby(["dataset", "scheme"], sort=False):
        ok = rows[rows["status"] == "ok"]
        result = f"{ok['accuracy'].mean():.3f}" if len(ok) else "refused"
        lines.append([dataset.removeprefix("areeg "), scheme, result, len(ok)])
    audit = pd.DataFrame(json.loads((HERE / "areeg_words" / "audit.json").read_text("utf-8")))
    order = audit[audit["check"] == "order"]
    flagged = f"The audit flags `order` for {order['flagged'].sum()} of {len(order)} subjects."
    return (
        markdown(["windows passed as", "scheme", "accuracy", "subjects"], lines) + f"\n\n{flagged}"
    )


def audits() -> str:
    rows = pd.DataFrame(json.loads((HERE / "real" / "audit.json").read_text("utf-8")))
    checks, lines = ["order", "duplicates", "pre-cue", "muscle", "eyes"], []
    for dataset, own in rows.groupby("dataset", sort=False):
        made = own[own["applicable"]]
        flagged = made[made["flagged"]].groupby("check")["subject"].unique()
        flagged = flagged.map(lambda subjects: ", ".join(sorted(subjects, key=int)))
        cells = [flagged.get(c, "none" if c in set(made["check"]) else "n/a") for c in checks]
        lines.append([f"`{dataset}`", *cells])
    return markdown(["subjects flagged", *(f"`{check}`" for check in checks)], lines)


def audit_verdicts() -> str:
    rows = pd.DataFrame(json.loads((HERE / "real" / "audit.json").read_text("utf-8")))
    return "\n".join(
        "\n    - ".join([f"- **{title}**", *said]) for title, said, _ in verdicts(rows)
    )


def artefacts() -> str:
    rows = json.loads((HERE / "real" / "audit.json").read_text("utf-8"))
    own = [row for row in rows if row["dataset"] == "eegmmidb"]
    lines = [
        [
            r["subject"],
            f"`{r['check']}`",
            f"{r['score']:.3f}",
            f"{r['score_without']:.3f}",
            r["verdict"],
        ]
        for r in own
        if r["flagged"]
    ]
    table = markdown(["subject", "flag", "with it", "without", "verdict"], lines)
    groups = together(outcomes(own))
    said = (
        f"{group.artefacts}, all {len(group.tests)} together: {text}." for group, text in groups
    )
    return f"{table}\n\n{' '.join(said)}"


def live() -> str:
    figures = {
        "offline": ("offline accuracy", ".2f"),
        "hit_rate": ("hits", ".2f"),
        "hit_rate_by_luck": ("by luck", ".2f"),
        "wrong_rate": ("wrong", ".2f"),
        "false_per_minute": ("false a minute", ".1f"),
        "no_fire_rate": ("no-fire trials that fire", ".2f"),
        "latency": ("latency, s", ".1f"),
        "offline_bits_per_minute": ("bits a minute, offline", ".2f"),
        "bits_per_minute": ("live", ".2f"),
    }
    rows = []
    for (dataset, pipeline), own in pd.read_csv(HERE / "replay.csv").groupby(
        ["dataset", "pipeline"], sort=False
    ):
        name = f"`{dataset}`" + " (SIMULATED)" * bool(own["simulated"].any())
        means = (number(own[column].mean(), form) for column, (_, form) in figures.items())
        rows.append([name, f"`{pipeline}`", *means])
    return markdown(["dataset", "pipeline", *(title for title, _ in figures.values())], rows)


def studies() -> str:
    key = ["dataset", "contrast", "band", "pipeline"]
    theirs = printed("means").set_index(key)["accuracy"]
    theirs = theirs.combine_first(printed("per_subject").groupby(key)["accuracy"].mean())
    ours = (
        scores("simulated").query("scheme == 'paper'").groupby(key, sort=False)["accuracy"].mean()
    )
    lines = [
        [
            study,
            Contrast.parse(contrast).title,
            band,
            f"`{pipeline}`",
            f"{theirs[row]:.3f}",
            f"{mean:.3f}",
        ]
        for row, mean in ours.items()
        for study, contrast, band, pipeline in [row]
    ]
    return markdown(["study", "contrast", "band", "pipeline", "printed", "SIMULATED"], lines)


def claims() -> str:
    hands, table = "left_hand,right_hand", printed("per_subject")
    asked = [
        ("Tong2023", "8-13", "left_hand,speech_write", hands),
        ("Tong2023", "13-30", "left_hand,speech_write", hands),
        ("Wang2013Mixed", "6-30", "left_hand,yi_move", hands),
        ("Wang2013Mixed", "6-30", "right_hand,yi_move", hands),
        ("Jahangiri2018", "broad", "ba,fo,le,ry", "left_foot,left_hand,right_foot,right_hand"),
        ("DaSalla2009", "1-45", "control,vowel_a", "vowel_a,vowel_u"),
        ("DaSalla2009", "1-45", "control,vowel_u", "vowel_a,vowel_u"),
    ]
    lines = []
    for study, band, a, b in asked:
        rows = table[(table["dataset"] == study) & (table["band"] == band)]
        test = compare(rows, a, b, by="contrast").iloc[0]
        figures = [f"{test.difference:+.4f}", f"{test.t:.4f} ({test.df:g})", f"{test.p:.4f}"]
        lines.append([study, band, f"`{a}`", f"`{b}`", *figures, f"{test.p_permutation:.4f}"])
    return markdown(["study", "band", "A", "B", "A − B", "t (df)", "p", "p, sign flips"], lines)


def gain(rows: pd.DataFrame, rival: str) -> str:
    """`auto` less the rival, in points, with a test over people."""
    people = by_subject(rows)[["auto", rival]].stack().rename("accuracy").reset_index()
    test, means = compare(people, "auto", rival).iloc[0], mean_of_sets(rows)
    p = "" if pd.isna(test.p) else f" (p = {test.p:.2g})"
    return f"{100 * (means['auto'] - means[rival]):+z.1f}{p}"


def mean_of_sets(rows: pd.DataFrame) -> pd.Series:
    """A subject's contrast is one set. Only pipelines with a score in all of them count."""
    sets = rows.pivot_table(index=["subject", "contrast"], columns="pipeline", values="accuracy")
    return sets.dropna(axis=1).mean()


def auto() -> str:
    real, largest = scores("real"), scores("transfer").query("train == '20 per class'")
    cases = {
        "eegmmidb, eight sets": eight_sets(),
        "2b, cross-session": at(real, *BOARDS["2b, cross-session"]),
        "2b, transfer with 20 trials per class": at(largest, "bciciv2b_epochs", "transfer"),
        "`openbci_multiday`": at(real, "openbci_multiday", "within-session"),
        "`martmi`": at(real, "martmi", "within-session"),
    }
    cases |= {f"{s}, SIMULATED": at(scores("simulated"), s, "within-session") for s in STUDIES}
    lines = []
    for title, rows in cases.items():
        means = mean_of_sets(rows[~rows["adaptive"]])
        rival = means.drop(["auto", "auto-v1"]).idxmax()
        lines.append([title, rows["subject"].nunique(), f"{means['auto']:.3f}"])
        lines[-1] += [gain(rows, "auto-v1"), f"`{rival}`", gain(rows, rival)]
    header = ["data", "people", "`auto`", "over `auto-v1`", "best other", "over that"]
    return markdown(header, lines)


def auto_time() -> str:
    names, lines = ["auto", "auto-v1", REFERENCE], []
    places = BOARDS | {"`openbci_multiday`": THREE, "`martmi`": ("martmi", "within-session")}
    for title, place in places.items():
        seconds = at(scores("real"), *place).groupby("pipeline")["time"].median()
        lines.append([title, *(f"{seconds[name]:.3f}" for name in names)])
        lines[-1].append(f"{seconds['auto'] / seconds[REFERENCE]:.1f}")
    header = ["median seconds a fit", *(f"`{name}`" for name in names), f"`auto` / `{REFERENCE}`"]
    return markdown(header, lines)


def filled(page: Path) -> str:
    """The page, with each table as the published scores give it."""
    tables = (
        leaderboard,
        multiclass,
        transfer,
        audits,
        audit_verdicts,
        artefacts,
        live,
        dasalla,
        areeg,
        studies,
        claims,
        auto,
        auto_time,
    )
    makers = {maker.__name__: maker for maker in tables}
    return re.sub(
        r"(?ms)^<!-- (\w+) -->$.*?^<!-- end -->$",
        lambda match: f"<!-- {match[1]} -->\n{makers[match[1]]()}\n<!-- end -->",
        page.read_text("utf-8"),
    )

"""The tables and the figure of the published scores.

In a page, a table stands between the lines ``<!-- NAME -->`` and ``<!-- end -->``.
"""

import json
import re
import warnings
from functools import cache
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

import mibench
from mibench._keys import Contrast
from mibench.analyses.audit._standing_wording import outcomes, together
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
BOARDS = {
    "2b, within": ("bciciv2b_epochs", "within-session"),
    "2b, cross-session": ("bciciv2b_epochs", "cross-session"),
    "2b, cross-subject": ("bciciv2b_epochs", "cross-subject"),
    "eegmmidb, within": ("eegmmidb", "within-session"),
    "eegmmidb, cross-subject": ("eegmmidb", "cross-subject"),
}
REFERENCE = "ts-lr"


@cache
def scores(folder: str) -> pd.DataFrame:
    return mibench.load_results(HERE / folder).scores


def rows_of(folder: str, dataset: str, scheme: str) -> pd.DataFrame:
    table = scores(folder)
    return table[(table["dataset"] == dataset) & (table["scheme"] == scheme)]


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


def leaderboard() -> str:
    columns, means = {}, {}
    for title, place in BOARDS.items():
        rows = rows_of("real", *place)
        means[title] = mean = by_subject(rows).mean()
        best = mean.drop(rows.loc[rows["adaptive"], "pipeline"].unique()).max()
        cells = mean.map(lambda m, best=best: f"**{m:.3f}**" if m == best else f"{m:.3f}")
        for test in compare(rows, None, REFERENCE).query("p_adjusted < 0.05").itertuples():
            cells[test.a] += " ↑" if test.difference > 0 else " ↓"
        columns[title] = cells.reindex(rows["pipeline"].unique(), fill_value="n/a")
    table, means = pd.DataFrame(columns).fillna("not run"), pd.DataFrame(means)
    order = means["2b, cross-session"].sort_values(ascending=False, kind="stable").index
    adaptive = set(scores("real").query("adaptive")["pipeline"])
    lines = [[f"`{name}`", *table.loc[name]] for name in order if name not in adaptive]
    lines += [[f"`{name}` (ranked apart)", *table.loc[name]] for name in sorted(adaptive)]
    return markdown(["pipeline", *BOARDS], lines)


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
        flagged = made[made["flagged"]].groupby("check")["subject"].unique().map(", ".join)
        cells = [flagged.get(c, "none" if c in set(made["check"]) else "n/a") for c in checks]
        lines.append([f"`{dataset}`", *cells])
    return markdown(["subjects flagged", *(f"`{check}`" for check in checks)], lines)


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


def gain(rows: pd.DataFrame, a: str, b: str) -> list[str]:
    """A − B in points, for the odd-numbered subjects, the even-numbered ones, and all."""
    table = by_subject(rows)[[a, b]]
    odd = table.index.astype(int) % 2 == 1
    cells = []
    for group in (table[odd], table[~odd], table):
        test = compare(group.stack().rename("accuracy").reset_index(), a, b).iloc[0]
        p = "no test" if pd.isna(test.p) else f"p = {test.p:.2g}"
        cells.append(f"{100 * test.difference:+.1f} (n = {test.n}, {p})")
    return cells


def auto() -> str:
    cases = [
        ("auto", "bciciv2b_epochs", "cross-session", "+4", "+7.5"),
        ("auto-adaptive", "bciciv2b_epochs", "cross-session", "+5.5", "+9.5"),
        ("auto", "eegmmidb", "within-session", "0", "+3"),
        ("auto", "openbci_multiday", "within-session", "0", "+3"),
    ]
    lines = [
        [
            f"`{name}` − `{REFERENCE}`",
            f"{dataset}, {scheme}",
            *gain(rows_of("real", dataset, scheme), name, REFERENCE),
            f"{least} ({goal})",
        ]
        for name, dataset, scheme, least, goal in cases
    ]
    for study, own in STUDIES.items():
        rows = rows_of("simulated", study, "within-session")
        lines.append(
            [f"`auto` − `{own}`", f"{study}, SIMULATED", *gain(rows, "auto", own), "−3 (0)"]
        )
    return markdown(
        ["difference", "data", "odd (design)", "even (held out)", "all", "target (goal)"], lines
    )


def auto_time() -> str:
    names = ["auto", "acm-ts-svm", REFERENCE]
    lines = []
    for title in ("2b, cross-session", "eegmmidb, within"):
        seconds = rows_of("real", *BOARDS[title]).groupby("pipeline")["time"].median()
        lines.append([title, *(f"{seconds[name]:.3f}" for name in names)])
    return markdown(["median seconds a fit", *(f"`{name}`" for name in names)], lines)


def filled(page: Path) -> str:
    """The page, with each table as the published scores give it."""
    tables = (
        leaderboard,
        audits,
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


def draw(path: Path) -> None:
    """Each subject's accuracy, and the mean, on one board of each set."""
    with sns.axes_style("whitegrid"):
        figure = Figure(figsize=(10, 6.5), layout="constrained")
        for axes, title in zip(
            figure.subplots(1, 2), ("2b, cross-session", "eegmmidb, within"), strict=True
        ):
            rows = rows_of("real", *BOARDS[title])
            table = by_subject(rows[~rows["adaptive"]])
            table = table[table.mean().sort_values(ascending=False, kind="stable").index]
            sns.stripplot(table, orient="h", color="0.6", size=3.5, jitter=False, ax=axes)
            sns.pointplot(
                table,
                orient="h",
                color="#0072B2",
                errorbar=None,
                linestyle="none",
                marker="D",
                markersize=4,
                ax=axes,
            )
            axes.axvline(0.5, color="#D55E00", linestyle="--", linewidth=1)
            axes.set(
                title=", ".join(BOARDS[title]),
                xlabel="accuracy (dots: subjects; diamond: mean)",
                ylabel="",
            )
        figure.savefig(path, dpi=90)

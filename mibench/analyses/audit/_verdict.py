"""An audit's rows in a few sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mibench._english import plural
from mibench._keys import INTEGER_COLUMNS, RECIPE_COLUMNS, TRIAL_COLUMNS, Contrast
from mibench._labels import natural_key
from mibench.analyses.audit._finding import CONTROL_RATE, SIGNIFICANCE
from mibench.analyses.audit._group import GROUP_COLUMNS, TEST
from mibench.analyses.audit._registry import CHECKS
from mibench.analyses.audit._standing import CLEAN, is_cleared
from mibench.analyses.audit._standing_wording import outcomes, together

_MOST_SUBJECTS_NAMED = 10


def verdicts(rows: pd.DataFrame) -> list[tuple[str, list[str], pd.DataFrame]]:
    """Give the title, the verdict's points and the rows of each set of trials."""
    # Older rows lack some of these labels.
    labels = rows.reindex(columns=[*TRIAL_COLUMNS, *TEST]).astype(object).fillna("")
    rows = rows.assign(**{str(name): column for name, column in labels.items()})
    rows = rows.astype(dict.fromkeys(GROUP_COLUMNS, float))
    parts = [part for _, part in rows.groupby(list(TRIAL_COLUMNS), sort=False)]
    return [(_title(part, rows), verdict(part), part) for part in parts]


def verdict(rows: pd.DataFrame) -> list[str]:
    """Say whether one set of trials' scores can be believed: the conclusion, then each reason."""
    return list(filter(None, _sentences(rows)))


def _title(part: pd.DataFrame, rows: pd.DataFrame) -> str:
    first = part.iloc[0]
    same_dataset = rows[rows["dataset"] == first["dataset"]]
    swept = [f"{key} {first[key]}" for key in RECIPE_COLUMNS if same_dataset[key].nunique() > 1]
    name = f"{first['dataset']} (SIMULATED)" if first.get("simulated") else first["dataset"]
    return ", ".join(filter(None, [name, Contrast.parse(first["contrast"]).title, *swept]))


def _sentences(rows: pd.DataFrame) -> Iterator[str]:
    made, total = rows[rows["applicable"]], rows["subject"].nunique()
    tests = made[made["check"] == "permutation"]
    tests = tests.assign(name=tests["pipeline"] + " (" + named_splits(tests) + ")")
    groups = [own for _, own in tests.groupby(list(TEST), sort=False)]
    troubles = made[made["flagged"] & (made["check"] != "permutation")]
    doubted = troubles.loc[[not is_cleared(row) for row in _records(troubles)]]
    if len(doubted):
        yield f"Do not take the scores at face value for {_whom(doubted, total)}."
    if groups or troubles.empty:
        yield _against_chance(groups, total)
    if troubles.empty and (tests["p_group_adjusted"] <= SIGNIFICANCE).any():
        yield "The checks that were made found no reason to doubt that."
    for check in CHECKS:
        if len(own := troubles[troubles["check"] == check]):
            yield f"{CHECKS[check].trouble} for {_whom(own, total)} ({check})."
    yield from standings(rows)
    controls = made["check"].isin([name for name in CHECKS if CHECKS[name].is_control])
    if (controls & made["flagged"]).any():
        yield (
            f"A check of pre-cue, muscle or eyes flags clean data {CONTROL_RATE:.0%} of the time, "
            f"and this audit made {controls.sum()}."
        )
    tested = sum(group["p_group"].notna().all() for group in groups)
    for group in groups:
        yield _of_group(group, total, tested)
    unmade = rows[~rows["applicable"]]
    missing = [
        f"{check} for {_whom(own, total)}"
        for check in CHECKS
        if len(own := unmade[unmade["check"] == check])
    ]
    if missing:
        yield f"Not checked: {'; '.join(missing)}."


def standings(rows: pd.DataFrame) -> Iterator[str]:
    """Say what the flags on one set of trials mean for each score."""
    total = rows["subject"].nunique()
    found = list(outcomes(_records(rows)))
    said = [(outcome, "", outcome.verdict) for outcome in found]
    said += [(outcome, " together", f"{text}.") for outcome, text in together(found)]
    firsts = pd.DataFrame([outcome.tests[0] for outcome, _, _ in said])
    splits = named_splits(firsts.astype(object).fillna("")) if said else ()
    for (outcome, how, text), split in zip(said, splits, strict=True):
        name, whom = outcome.tests[0]["pipeline"], _whom(pd.DataFrame(outcome.tests), total)
        yield f"{outcome.artefacts}, {name} ({split}), {whom}{how}: {text}"
    if "verdict" in rows:
        judged = rows[rows["check"] != "permutation"]
        clean = judged[judged["verdict"].eq(CLEAN).groupby(judged["subject"]).transform("all")]
        if len(clean):
            yield f"Clean in every check for confounds: {_whom(clean, total)}."


def _records(rows: pd.DataFrame) -> list[Any]:
    return rows.to_dict("records")


def _against_chance(groups: Sequence[pd.DataFrame], total: int) -> str:
    """Some subjects are significant by luck, so only the group's test decides."""
    above = [group for group in groups if group["p_group_adjusted"].iloc[0] <= SIGNIFICANCE]
    if above:
        names = "; ".join(f"{group['name'].iloc[0]} over {_whom(group, total)}" for group in above)
        return f"The mean score is above chance for {names}."
    if groups and all(group["p_group"].notna().all() for group in groups):
        return "No mean score over subjects can be told from chance."
    return "The audit cannot say whether the scores beat chance."


def _of_group(group: pd.DataFrame, total: int, tested: int) -> str:
    first = group.iloc[0]
    counts = (
        f"{group['name'].iloc[0]} beats shuffled labels for {first['n_significant']:.0f} of "
        f"{first['n_group']:.0f} tested, where luck would give {first['n_expected']:g} "
        f"(p <= {SIGNIFICANCE} for each subject, uncorrected)."
    )
    if pd.isna(first["p_group"]):
        return f"{counts} An older version saved this without a test of the group: audit again."
    p = f"p = {first['p_group']:.3g}"
    if tested > 1:
        p += f", or {first['p_group_adjusted']:.3g} corrected for the {tested} tests made"
    mean = group.drop_duplicates("subject", keep="last")["score"].mean()
    return f"{counts} For the group ({_whom(group, total)}), the mean score is {mean:.3f}: {p}."


def named_splits(tests: pd.DataFrame) -> pd.Series:
    """Each test's split. Its numbers are given only where they tell splits apart."""
    by_scheme = tests.groupby("scheme")[list(INTEGER_COLUMNS)].transform("nunique") > 1
    names = []
    for row, differing in zip(tests.to_dict("records"), by_scheme.to_dict("records"), strict=True):
        settings = [
            f"{name} {int(row[name])}" for name in differing if differing[name] and row[name] != ""
        ]
        if row["scheme"] == row.get("scheme_name", row["scheme"]):  # or its title has them
            settings += [f"{side} {row[side]}" for side in ("train", "test") if row[side]]
        names.append(", ".join([row["scheme"], *settings]))
    return pd.Series(names, tests.index, dtype=str)


def _whom(rows: pd.DataFrame, total: int) -> str:
    subjects = sorted(rows["subject"].unique(), key=natural_key)
    if len(subjects) == total > 1:
        return "both subjects" if total == 2 else f"all {total} subjects"
    if len(subjects) > _MOST_SUBJECTS_NAMED:
        return f"{len(subjects)} of {total} subjects"
    return f"{plural('subject', len(subjects))} {', '.join(subjects)}"

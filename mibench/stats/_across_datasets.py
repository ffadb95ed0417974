"""Does it hold across datasets? A meta-analysis of differences, and ranks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mibench._errors import InputError
from mibench._keys import CONDITION_COLUMNS
from mibench.stats import _scores
from mibench.stats._compare import RESULT_COLUMNS
from mibench.stats._leaderboard import Ranking, common_parts, rankings
from mibench.stats._scheme_traits import in_curve, scheme_class
from mibench.stats._tests import ALPHA, holm, t_test

#: The columns of a meta-analysis. Any others say under which condition it was made.
META_COLUMNS = (
    *("a", "b", "k", "estimate", "ci_low", "ci_high", "t", "df", "p", "p_adjusted", "tau2", "i2"),
    *("margin", "p_equivalence", "datasets", "by", "metric", "simulated", "note"),
    *("dataset_names", "ci_equivalence"),
)
_RANK_COLUMNS = (
    *("scheme", "simulated", "adaptive", "pipeline", "mean_rank", "k", "statistic", "p"),
    *("datasets", "note", "dataset_names"),
)
_POOLED_FROM = (
    *("a", "b", "difference", "ci", "df", "margin"),
    *("dataset", "by", "metric", "simulated", "note"),
)
_COUNTS_ONCE = "Several conditions of one dataset or cohort were averaged, so that it counts once."
_BY_METRIC = "This pair was also compared by another metric, and each is pooled apart."

Cohorts = Mapping[str, str | None]


def meta_analysis(comparisons: pd.DataFrame, *, cohorts: Cohorts | None = None) -> pd.DataFrame:
    """Pool each pair's difference across datasets, with random effects.

    tau² is Paule and Mandel's. The interval and p are Hartung and Knapp's, on k − 1 degrees of
    freedom and never narrower than the plain ones, so they hold with few datasets. Schemes,
    metrics, the sizes of a learning curve, and real and simulated data are kept apart.

    Parameters
    ----------
    comparisons : DataFrame
        What :func:`compare` returned.
    cohorts : mapping, optional
        Dataset to cohort. Datasets of the same people count as one. A table from
        :meth:`mibench.Results.compare` brings its own.

    Returns
    -------
    DataFrame
        A row per pair and scheme: ``k`` datasets, the ``estimate`` of A − B with its 95% interval
        (``ci_low``, ``ci_high``), ``p``, Holm's ``p_adjusted``, ``tau2``, and ``i2`` as a
        fraction. With fewer than two datasets there are no figures, and ``note`` says so.

    References
    ----------
    .. [1] Paule, Mandel (1982). Consensus values and weighting factors. Journal of Research of the
       National Bureau of Standards 87(5), 377-385.

    Examples
    --------
    >>> import pandas as pd
    >>> from mibench.stats import compare
    >>> scores = pd.DataFrame({"dataset": list("XXXXYYYY"), "pipeline": list("aabb") * 2})
    >>> scores = scores.assign(subject=[1, 2] * 4, score=[0.8, 0.7, 0.6, 0.6] * 2)
    >>> meta_analysis(compare(scores, "pipeline"))[["a", "b", "k", "estimate"]]
       a  b  k  estimate
    0  a  b  2      0.15
    """
    if comparisons.empty:
        return pd.DataFrame(columns=list(META_COLUMNS))
    if not set(_POOLED_FROM) <= set(comparisons) or "subject" in comparisons:
        raise InputError(
            "Pooling across datasets needs comparisons over subjects, each made within a dataset. "
            "Compare by another column than 'dataset', in scores that have a 'dataset' column."
        )
    cohorts = cohorts or comparisons.attrs.get("cohorts", {})
    of_dataset = set(CONDITION_COLUMNS) - {"scheme"}
    conditions = [name for name in comparisons if name not in {*RESULT_COLUMNS, *of_dataset}]
    schemes = comparisons.reindex(columns=["scheme", "a", "b"])  # a and b, if they are compared
    of_curve = schemes.map(lambda name: scheme_class(name).is_point_of_curve).any(axis=1)
    if "train" in comparisons and of_curve.any():
        comparisons = comparisons.assign(train=comparisons["train"].where(of_curve, ""))
        conditions.append("train")
    apart = [*conditions, "by", "simulated", "margin", "metric"]
    groups: dict[tuple[Any, ...], list[dict[Any, Any]]] = {}
    for row in comparisons.to_dict("records"):
        row["pair"] = tuple(_scores.identity(row["by"], row[side]) for side in "ab")
        key = (frozenset(row["pair"]), *(_scores.shown(name, row[name]) for name in apart))
        groups.setdefault(key, []).append(row)
    table = pd.DataFrame(
        {name: rows[0][name] for name in apart} | _pool(rows, cohorts) for rows in groups.values()
    ).reindex(columns=[*META_COLUMNS, *conditions])
    # A pair's metric follows its chance levels, which may differ in some of the datasets only.
    pairs = pd.Series([key[:-1] for key in groups])
    split = pairs.duplicated(keep=False)
    table.loc[split, "note"] = (table.loc[split, "note"] + f" {_BY_METRIC}").str.strip()
    return table.assign(p_adjusted=holm(table["p"].to_numpy(float)))


def _pool(rows: list[dict[Any, Any]], cohorts: Cohorts) -> dict[str, Any]:
    from statsmodels.stats.meta_analysis import combine_effects  # slow to import

    first, notes, used = rows[0], [], []
    effects: dict[tuple[bool, str], list[tuple[float, float]]] = {}
    for row in rows:
        if _spans_two_datasets(row):
            notes.append(f"Left out, as it spans two datasets: {row['dataset']}.")
        elif row.get("chance_differs") is True:
            notes.append(f"Left out, as chance differs between its sides: {row['dataset']}.")
        elif not isinstance(row["ci"], tuple | list) or not row["ci"][1] > row["ci"][0]:
            notes.append(f"Left out, as its difference has no variance: {row['dataset']}.")
        else:
            error = (row["ci"][1] - row["ci"][0]) / 2 / stats.t.ppf(0.975, row["df"])
            effect = row["difference"] * (1 if row["pair"] == first["pair"] else -1)
            effects.setdefault(_people(row["dataset"], cohorts), []).append((effect, error))
            used.append(row["dataset"])
    if len(used) > len(effects):
        notes.append(_COUNTS_ONCE)
    if any(row.get("adaptive_differs") is True for row in rows):
        notes.append(_scores.ONE_ADAPTIVE)
    if any(row.get("scale_differs") is True for row in rows):
        notes.append(_scores.NOT_ON_ONE_SCALE)
    k = len(effects)
    found = {"a": first["a"], "b": first["b"], "k": k, **_datasets(used)}
    if k < 2:
        notes.insert(0, "Fewer than two datasets: there is nothing to pool.")
    else:
        # The mean of standard errors is that of a mean of fully correlated effects: the worst case.
        means, errors = np.array([np.mean(own, axis=0) for own in effects.values()]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            pooled = combine_effects(means, errors**2, method_re="iterated")
        estimate = float(pooled.mean_effect_re)
        if estimate < 0 and any(row["pair"] != first["pair"] for row in rows):
            found |= {"a": first["b"], "b": first["a"]}
            estimate = -estimate
        margin = None if pd.isna(first["margin"]) else first["margin"]
        variance = max(pooled.var_eff_w_re, pooled.var_hksj_re)
        test = t_test(estimate, np.sqrt(variance), k - 1, margin)
        found |= vars(test) | dict(zip(("ci_low", "ci_high"), test.ci or (), strict=True))
        found |= {"estimate": estimate, "tau2": pooled.tau2, "i2": np.fmax(pooled.i2, 0.0)}
    return found | {"note": " ".join(dict.fromkeys(notes))}


def friedman_ranks(scores: pd.DataFrame, *, cohorts: Cohorts | None = None) -> pd.DataFrame:
    """Rank the pipelines in each dataset, and average those ranks.

    All pipelines of a ranking are ranked on the same datasets and contrasts. Schemes, adaptive
    pipelines, and real and simulated data are kept apart. Learning curves are left out.

    Parameters
    ----------
    scores : DataFrame
        A row per cell.
    cohorts : mapping, optional
        Dataset to cohort. Datasets of the same people count as one.

    Returns
    -------
    DataFrame
        A row per scheme and pipeline: ``mean_rank`` (1 is best) over ``k`` datasets, and the
        ranking's Friedman ``statistic`` and ``p`` (for two pipelines, the sign test's).
        It is empty unless two pipelines share two datasets of different people.

    References
    ----------
    .. [1] Demšar (2006). Statistical comparisons of classifiers over multiple data sets. Journal
       of Machine Learning Research 7, 1-30.

    Examples
    --------
    >>> import pandas as pd
    >>> scores = pd.DataFrame({"dataset": list("XXYY"), "pipeline": list("abab"), "subject": 1})
    >>> friedman_ranks(scores.assign(score=[0.8, 0.7, 0.9, 0.6]))["mean_rank"].tolist()
    [1.0, 2.0]
    """
    return mean_ranks(rankings(scores[~in_curve(scores)]), cohorts or {})


def mean_ranks(found: Iterable[Ranking], cohorts: Cohorts) -> pd.DataFrame:
    """:func:`friedman_ranks`, from rankings that are already made."""
    groups: dict[tuple[Any, ...], list[tuple[str, pd.Series]]] = {}
    for ranking in found:
        key = (ranking.condition.get("scheme", ""), ranking.simulated, ranking.adaptive)
        ranks = ranking.table.set_index("pipeline")["rank"].astype(float)
        if ranks.count() > 1:
            groups.setdefault(key, []).append((str(ranking.condition.get("dataset", "")), ranks))
    rows = [
        dict(zip(_RANK_COLUMNS, key, strict=False)) | row
        for key, blocks in groups.items()
        for row in _friedman(blocks, cohorts)
    ]
    return pd.DataFrame(rows, columns=list(_RANK_COLUMNS))


def _friedman(blocks: list[tuple[str, pd.Series]], cohorts: Cohorts) -> list[dict[str, Any]]:
    everything = pd.DataFrame([ranks for _, ranks in blocks]).reset_index(drop=True)
    have = {name: set(own.dropna().index) for name, own in everything.items()}
    kept = sorted(common_parts(have, fewest=2))
    table = everything.loc[kept].dropna(axis="columns")
    datasets = [blocks[index][0] for index in kept]
    people = np.array([str(_people(name, cohorts)) for name in datasets])
    ranks = table.rank(axis="columns").groupby(people).mean().round(9).rank(axis="columns")
    if min(ranks.shape) < 2:
        return []
    notes = [_COUNTS_ONCE] if len(table) > len(ranks) else []
    if lacking := everything.columns.difference(table.columns).tolist():
        notes.append(f"Left out, as not ranked on all of these datasets: {', '.join(lacking)}.")
    if dropped := [name for index, (name, _) in enumerate(blocks) if index not in kept]:
        names = ", ".join(dict.fromkeys(dropped))
        notes.append(f"Conditions that lack one of these pipelines are left out, in {names}.")
    if (ranks.nunique(axis="columns") == 1).all():
        statistic, p = 0.0, 1.0
    elif ranks.shape[1] == 2:
        wins, losses = (int(ranks[name].eq(1).sum()) for name in ranks)
        statistic = (wins - losses) ** 2 / (wins + losses)
        p = stats.binomtest(wins, wins + losses).pvalue
    else:
        statistic, p = stats.friedmanchisquare(*ranks.to_numpy().T)
    shared = {"k": len(ranks), "statistic": statistic, "p": p, "note": " ".join(notes)}
    shared |= _datasets(datasets)
    means = ranks.mean().sort_values(kind="stable")
    return [{"pipeline": name, "mean_rank": rank} | shared for name, rank in means.items()]


def critical_difference(n_pipelines: int, n_datasets: int) -> float:
    """The gap in mean rank that Nemenyi's test needs, at the 0.05 level."""
    q = stats.studentized_range.ppf(1 - ALPHA, n_pipelines, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(n_pipelines * (n_pipelines + 1) / (6 * n_datasets)))


def not_told_apart(ranks: np.ndarray, span: float, p: float) -> list[tuple[int, int]]:
    """The longest runs of rising ``ranks`` within ``span``; all, unless Friedman's p passes."""
    ends = np.searchsorted(ranks, ranks + (span if p < ALPHA else np.inf)) - 1
    is_new = np.diff(ends, prepend=0) > 0
    return [(first, int(last)) for first, last in enumerate(ends) if is_new[first] and last > first]


def _spans_two_datasets(row: dict[Any, Any]) -> bool:
    if "dataset_a" not in row:  # an older table says it only in words
        return "also differ in dataset" in row["note"]
    return str(row["dataset_a"]) != str(row["dataset_b"])


def _datasets(names: list[str]) -> dict[str, Any]:
    distinct = tuple(dict.fromkeys(names))
    return {"datasets": ", ".join(distinct), "dataset_names": distinct}


def _people(dataset: str, cohorts: Cohorts) -> tuple[bool, str]:
    cohort = cohorts.get(dataset)
    return (False, dataset) if cohort is None else (True, cohort)

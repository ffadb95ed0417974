"""How often each claim of the page is made of pure noise, and of a planted effect.

    python benchmarks/claims.py [--studies 200] [--planted 40] [--subjects 8]

A study is one call of ``mibench.run``: five pipelines, three schemes, and a balanced and an
unbalanced contrast, on two sessions a subject. Each is judged by accuracy and by ROC-AUC.

A claim that A is better than B counts as false unless A's mean over all the studies exceeds B's by
three standard errors. On noise that happens in accuracy only, where a pipeline can gain by naming
the larger class. An interval must cover the mean over all the studies, or 0.5 for ROC-AUC on noise.
"""

import argparse
import warnings
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

import mibench
from mibench.report.sections._leaderboards import Board
from mibench.stats._leaderboard import rankings

TRIALS = {"a": 14, "b": 14, "c": 6}
CONTRASTS = {"a,b": "50:50", "a,c": "70:30"}
SCHEMES = ("within-session", "cross-session", "cross-subject")
#: The first two are the planned pair: only the first can see the planted effect.
PIPELINES = ("csp-lda", "logvar-lda", "mdm", "csp-svm", "dummy")
METRICS = ("accuracy", "roc_auc")
CHANNELS, SAMPLES, SESSIONS = 4, 32, 2
PLANTED = 0.3
ALPHA = 0.05
#: The columns that bear on a claim. Leaving out the rest saves time.
USED = [
    *("scheme", "contrast", "pipeline", "subject", "session"),
    *("accuracy", "balanced_accuracy", "chance_level", "n_classes", "n_trials"),
]
ROW = ["scheme", "classes", "metric"]


def study(seed: int, subjects: int, effect: float = 0.0) -> pd.DataFrame:
    """Score one study. In class ``a``, two channels correlate by ``effect`` on average."""
    generator = np.random.default_rng([seed, subjects, effect > 0])
    session = np.repeat(list(TRIALS), list(TRIALS.values()))
    y = np.concatenate([generator.permutation(session) for _ in range(subjects * SESSIONS)])
    person = np.repeat(np.arange(subjects), SESSIONS * len(session))
    X = generator.normal(0, 10, (len(y), CHANNELS, SAMPLES))
    talent = generator.uniform(0.5, 1.5, subjects)
    r = np.where(y == "a", effect * talent[person], 0)[:, None]
    X[:, 1] = r * X[:, 0] + np.sqrt(1 - r**2) * X[:, 1]
    dataset = mibench.dataset_from_arrays(
        X,
        y,
        sfreq=64,
        unit="uV",
        subjects=person + 1,
        sessions=np.tile(np.repeat(np.arange(SESSIONS) + 1, len(session)), subjects),
        simulated=True,
    )
    return mibench.run(
        datasets=[dataset],
        contrasts=list(CONTRASTS),
        pipelines=list(PIPELINES),
        schemes=list(SCHEMES),
        metric="accuracy",
    ).scores


def judged_by(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The scores that ``mibench.run(metric=metric)`` gives."""
    return scores[USED].assign(score=scores[metric], metric=metric)


class LongRun:
    """What is true of a kind of study, from the mean scores of many."""

    def __init__(self, studies: Sequence[pd.DataFrame], metric: str) -> None:
        keys = ["scheme", "contrast", "pipeline"]
        self.means = pd.DataFrame([scores.groupby(keys)[metric].mean() for scores in studies])
        self.mean = self.means.mean().sort_index()
        self.better = cache(self._better)

    def _better(self, a: tuple[str, ...], b: tuple[str, ...]) -> bool:
        gains = self.means[a] - self.means[b]
        return bool(gains.mean() > 3 * gains.sem() + 1e-9)

    def false(self, difference: float, a: tuple[str, ...], b: tuple[str, ...]) -> bool:
        """Whether it is false that the side which scored higher is the better one."""
        return not (self.better(a, b) if difference > 0 else self.better(b, a))

    def best(self, place: tuple[str, str]) -> str:
        """The first pipeline that no other beats."""
        return next(
            name
            for name in PIPELINES
            if not any(self.better((*place, other), (*place, name)) for other in PIPELINES)
        )


def boards(scores: pd.DataFrame) -> dict[tuple[str, str], Board]:
    """The page's leaderboards, by scheme and contrast."""
    return {
        (found.condition["scheme"], found.condition["contrast"]): Board("", "", found, [], scores)
        for found in rankings(scores)
    }


def planned(scores: pd.DataFrame) -> pd.DataFrame:
    """The planned pair. Its ``p`` is what a plan with one comparison shows."""
    pair = scores[scores["pipeline"].isin(PIPELINES[:2])]
    return mibench.compare(pair, "pipeline", *PIPELINES[:2]).set_index(["scheme", "contrast"])


def covered(board: Board, truth: pd.Series | float, kind: str = "") -> float:
    """The share of intervals that hold the truth. The dummy's is too easy, and is left out."""
    table = board.ranked.set_index("pipeline").drop("dummy")
    if table[f"ci_low{kind}"].isna().all():
        return np.nan
    truth = pd.Series(truth, table.index)
    return truth.between(table[f"ci_low{kind}"], table[f"ci_high{kind}"]).mean()


def claims_on_noise(scores: pd.DataFrame, metric: str, truth: LongRun) -> list[dict]:
    """Which false claims one study makes, and which true things it covers."""
    first, within = PIPELINES[0], SCHEMES[0]
    pairs, own = planned(scores), scores[scores["pipeline"] == first]
    schemes = mibench.compare(own, "scheme", within).set_index(["b", "contrast"])
    rows = []
    for place, board in boards(scores).items():
        scheme, contrast = place
        key = {name: (*place, name) for name in PIPELINES}
        ranked, pair = board.ranked.set_index("pipeline"), pairs.loc[place]
        starred = board.pairs[board.pairs["p_adjusted"] < ALPHA].itertuples()
        leaders = ranked.index[ranked["rank"] == 1]
        level = 0.5 if metric == "roc_auc" else truth.mean.loc[place]
        wrong = truth.false(pair["difference"], key[first], key[PIPELINES[1]])
        row = {
            "above chance": ranked["above_chance"].any(),
            "better: any pair": any(truth.false(p.difference, key[p.a], key[p.b]) for p in starred),
            "better: planned": pair["p"] < ALPHA and wrong,
            "better: the lead": not board.ranking.rivals
            and any(truth.false(1, key[leaders[0]], key[n]) for n in ranked.index.drop(leaders)),
            "could be the best": ranked.loc[truth.best(place), "tied_with_best"],
            "interval covers": covered(board, level),
        }
        tests = {"planned": (pair, wrong)}
        if scheme != within:
            test = schemes.loc[place]
            wrong = truth.false(test["difference"], (within, contrast, first), key[first])
            tests["scheme"] = test, wrong
            row["better: scheme"] = test["p"] < ALPHA and wrong
        if CONTRASTS[contrast] != "50:50":  # on noise, neither contrast is the easier one
            table = mibench.compare(scores[scores["scheme"] == scheme], "contrast")
            row["better: contrast"] = (table["p_adjusted"] < ALPHA).any()
            tests["contrast"] = table.set_index("pipeline").loc[first], True
        if board.ranking.shares_subjects:
            row["plain: interval covers"] = covered(board, level, "_plain")
            for name, (test, wrong) in tests.items():
                row[f"plain: {name}"] = test["p_plain"] < ALPHA and wrong
        rows.append(dict(zip(ROW, (scheme, CONTRASTS[contrast], metric), strict=True)) | row)
    return rows


def claims_on_effect(scores: pd.DataFrame, metric: str, truth: LongRun) -> list[dict]:
    """Which true claims one study makes."""
    (seeing, blind), pairs, rows = PIPELINES[:2], planned(scores), []
    for place, board in boards(scores).items():
        ranked, pair = board.ranked.set_index("pipeline"), pairs.loc[place]
        difference, p, _ = board.matrix()[seeing, blind]
        row = {
            "above chance": ranked.loc[seeing, "above_chance"],
            "better: in the table": p < ALPHA and difference > 0,
            "better: planned": pair["p"] < ALPHA and pair["difference"] > 0,
            "ruled out as the best": not ranked.loc[blind, "tied_with_best"],
            "interval covers": covered(board, truth.mean.loc[place]),
        }
        rows.append(dict(zip(ROW, (place[0], CONTRASTS[place[1]], metric), strict=True)) | row)
    return rows


def outcomes(studies: Sequence[pd.DataFrame], claims) -> pd.DataFrame:
    """A row per study, scheme, balance and metric, and a column per claim."""
    rows = []
    for metric in METRICS:
        truth = LongRun(studies, metric)
        for scores in studies:
            rows += claims(judged_by(scores, metric), metric, truth)
    return pd.DataFrame(rows).set_index(ROW).astype(float)


def markdown(found: pd.DataFrame) -> str:
    """Each rate in percent, with its standard error."""
    groups = found.groupby(ROW)
    rates, errors = 100 * groups.mean(), 100 * groups.sem()
    lines = [[*ROW, *rates.columns], ["---"] * (len(ROW) + rates.shape[1])]
    for key in sorted(rates.dropna(how="all").index, key=lambda key: SCHEMES.index(key[0])):
        figures = zip(rates.loc[key], errors.loc[key], strict=True)
        lines.append([*key, *("–" if np.isnan(r) else f"{r:.1f} ± {e:.1f}" for r, e in figures)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def report(noise: Sequence[pd.DataFrame], planted: Sequence[pd.DataFrame]) -> None:
    if noise:
        found = outcomes(noise, claims_on_noise)
        plain = found.filter(like="plain")
        stated = found.drop(columns=plain.columns)
        stated = stated[sorted(stated, key=lambda name: not name.startswith(("above", "better")))]
        print(f"\n{len(noise)} studies of noise. False claims: at most 5%; coverage: 95%.\n")
        print(markdown(stated))
        print(f"\nThe same, by the plain t-test:\n\n{markdown(plain)}")
    if planted:
        print(f"\n{len(planted)} studies with an effect that {PIPELINES[1]} cannot see.\n")
        print(markdown(outcomes(planted, claims_on_effect)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--studies", type=int, default=200, help="of pure noise")
    parser.add_argument("--planted", type=int, default=40, help="studies with an effect")
    parser.add_argument("--subjects", type=int, default=8)
    asked = parser.parse_args()
    warnings.simplefilter("ignore", mibench.MibenchWarning)
    print(f"SIMULATED, {asked.subjects} subjects a study. Percent ± standard error.")
    report(
        [study(seed, asked.subjects) for seed in range(asked.studies)],
        [study(seed, asked.subjects, PLANTED) for seed in range(asked.planted)],
    )

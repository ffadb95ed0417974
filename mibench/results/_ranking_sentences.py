"""What a ranking shows, in sentences that claim no more than its tests allow."""

from mibench._english import sentences
from mibench.results._wording import names, number, p_value
from mibench.stats._leaderboard import Ranking
from mibench.stats._tests import ALPHA, MOST_FOR_NO_EXACT_TEST


def findings(ranking: Ranking) -> str:
    """Say whether the leader is above chance, is optimistic, and stands alone."""
    if ranking.ranked.empty:
        return ""
    return sentences(optimism(ranking), against_chance(ranking), lead(ranking))


def winner(ranking: Ranking) -> str:
    """Say in one sentence who wins, if the tests show that any does."""
    ranked = ranking.ranked
    best = ranked.iloc[0]
    name, score = best["pipeline"], f"{ranking.metric} {number(best['mean'])}"
    level = list(ranked.loc[ranked["rank"] == 1, "pipeline"])
    leads = f"{names(level)} {'has' if len(level) == 1 else 'have'} the highest mean ({score})"
    if best["n"] < 2:
        leads = leads if len(ranked) > 1 else f"{name} reaches {score}"
        return f"{leads}, but with one subject no test is possible."
    at_chance = ranked["above_chance"].notna().any() and not ranked["above_chance"].any()
    if len(ranked) == 1:
        if ranked["above_chance"].isna().all():
            return f"{name} reaches {score}, and chance is not known."
        verdict, how = ("Unproven", "could be") if at_chance else ("Yes", "is above")
        return f"{verdict}: {name} reaches {score}, which {how} chance."
    if at_chance:
        return f"No {ranking.noun} is shown to beat chance; {leads}."
    if ranked["above_chance"].eq(False).fillna(False).iloc[0]:
        return f"No clear winner: {leads}, but is not shown to beat chance."
    if ranking.rivals:
        return f"No clear winner: {leads}, but {names(ranking.rivals)} could be as good."
    return (
        f"{name} wins, with {score}." if len(level) == 1 else f"{names(level)} tie, with {score}."
    )


def optimism(ranking: Ranking) -> str:
    """Warn of the score of a leader that was picked from several."""
    if len(ranking.ranked) < 2:
        return ""
    return f"The leader's score is optimistic, as it was picked from {len(ranking.ranked)}."


def against_chance(ranking: Ranking) -> str:
    """Say whether the leader is above chance, and what holds for the rest."""
    ranked = ranking.ranked
    best, others = ranked.iloc[0], ranked.iloc[1:]
    if best["n"] < 2:
        return ""
    if ranked["p_chance"].isna().iloc[0]:
        return f"Chance is not known for this {ranking.metric}, so there is no test against it."
    evidence = f"chance {number(ranking.chance)}, p {p_value(best['p_chance'])}"
    if not others.empty:
        evidence += f", corrected for {len(ranked)} {ranking.noun}s"
    above = list(others.loc[others["above_chance"].fillna(False), "pipeline"])
    if best["above_chance"]:
        said = f"{best['pipeline']} is above chance ({evidence})."
        return f"{said} So {_are(above)} {names(above)}." if above else said
    said = f"{best['pipeline']} is not shown to be above chance ({evidence})."
    if above:
        return f"{said} But {names(above)} {_are(above)} above chance."
    if _too_few(best["n"]):
        return f"{said} {best['n']} subjects are too few for this test to reach {ALPHA}."
    return said if others.empty else f"{said} Nor is any other."


def lead(ranking: Ranking) -> str:
    """Say which others could be the best."""
    ranked = ranking.ranked
    behind, n = list(ranked.loc[ranked["rank"] > 1, "pipeline"]), ranked["n"].iloc[0]
    if n < 2 or not behind:
        return ""
    if not (rivals := ranking.rivals):
        which = names(behind) if len(behind) < 3 else f"all {len(behind)} others"
        return f"The lead over {which} is distinguishable (p < {ALPHA})."
    which = "any other" if len(rivals) == len(behind) > 1 else names(rivals)
    either = "it" if len(rivals) == 1 else "each"
    level = list(ranked.loc[ranked["rank"] == 1, "pipeline"])
    whose = f", which {names(level)} share," * (len(level) > 1)
    said = f"The lead{whose} is not distinguishable from {which}: {either} could be the best."
    if _too_few(n):
        return f"{said} {n} subjects are too few to rule out any {ranking.noun}."
    if n <= MOST_FOR_NO_EXACT_TEST:
        return f"{said} {n} subjects are too few to single out one {ranking.noun}."
    return said


def _too_few(n_subjects: int) -> bool:
    """Whether even the most extreme sign pattern misses a one-sided level."""
    return bool(0.5**n_subjects >= ALPHA)


def _are(pipelines: list[str]) -> str:
    return "is" if len(pipelines) == 1 else "are"

"""Who leads, by what score, and how far that can be trusted."""

from collections.abc import Iterable

from ...analysis._costs import MEASURES
from ...analysis._wins import Score
from ..data.comparison import Comparison
from ..formats import counted, listed

SIGNIFICANCE = 0.05


def headline(comparison: Comparison, problem: str | None = None) -> list[str]:
    """About one problem, or about the whole study. Empty when there was no contest."""
    results = comparison[comparison.measure]
    if len(results.ranking(problem)) < 2 or not results.leaders(problem):
        return []
    sentences = [_lead(comparison, problem), _elsewhere(comparison, problem), _focus(comparison, problem)]
    return [sentence for sentence in sentences if sentence]


def _lead(comparison: Comparison, problem: str | None) -> str:
    measure, results = comparison.measure, comparison[comparison.measure]
    ranking, leaders = results.ranking(problem), results.leaders(problem)
    first, (name, second, *rest) = ranking.iloc[0], ranking["contender"]
    if strangers := results.strangers(problem):
        return (
            f"There is no single winner: {name} heads the ranking by {measure}, "
            f"but never met {listed(strangers)} on the same instance."
        )
    if len(leaders) > 1:
        return f"{listed(leaders)} tie for first place by {measure}."
    duels = results.duels(problem)
    score = duels.score(name, second)
    solved = "all" if first["converged"] == first["instances"] else f"{first['converged']} of"
    record = f"solved {solved} {first['instances']} instances and was best or tied on {first['wins']}"
    if first["instances"] == 1:
        sentence = (
            f"{name} ranks first by {measure} and {second} is the runner-up, on the only instance compared: "
            "too little to tell a lead from noise."
        )
    elif score.losses > score.wins:
        sentence = (
            f"There is no clear winner by {measure}. {name} heads the ranking: it {record}. But it loses to the "
            f"runner-up, {second}, on {score.losses} of {score.instances} and wins on {score.wins} ({_test(score)})."
        )
    else:
        doubt = ", but its lead is within noise" * (score.p_value > SIGNIFICANCE)
        sentence = (
            f"{name} ranks first by {measure}{doubt}: it {record}. "
            f"Against the runner-up, {second}, it {_score(score)} ({_test(score, plain=True)})."
        )
    scores = {rival: duels.score(name, rival) for rival in rest}
    if better := [f"{rival} ({s.losses} to {s.wins})" for rival, s in scores.items() if s.losses > s.wins]:
        sentence += f" Head to head it is beaten by {listed(better)}."
    if missed := results.instances(problem) - first["instances"]:
        sentence += f" {name} was not run, or skipped, on {counted(missed, 'other instance')}."
    return sentence


def _score(score: Score) -> str:
    return f"wins on {score.wins} and loses on {score.losses} of {counted(score.instances, 'instance')}"


def _test(score: Score, plain: bool = False) -> str:
    value = "p < 0.001" if score.p_value < 0.001 else f"p = {score.p_value:.2g}"
    return f"sign test, {value}" + ", within noise" * (score.p_value > SIGNIFICANCE and not plain)


def _elsewhere(comparison: Comparison, problem: str | None) -> str:
    """Who leads instead, at other tolerances and by other measures."""
    leaders = set(comparison[comparison.measure].leaders(problem))

    def others(places: Iterable[tuple[str, list[str]]]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for place, names in places:
            if names and not leaders & set(names):
                found.setdefault(names[0], []).append(place)
        return found

    ladder = comparison.ladder(problem)
    changes = {
        ("tolerance", "at"): others(
            (f"{tol:g}", comparison.at(comparison.measure, tol).leaders(problem)) for tol in ladder
        ),
        ("measure", "by"): others((measure, comparison[measure].leaders(problem)) for measure in MEASURES),
    }
    return " ".join(
        f"The lead changes with the {what}: "
        + "; ".join(f"{name} is first {word} {listed(places, most=4)}" for name, places in found.items())
        + "."
        for (what, word), found in changes.items()
        if found
    )


def _focus(comparison: Comparison, problem: str | None) -> str:
    focus, results = comparison.focus, comparison[comparison.measure]
    ranking = results.ranking(problem).set_index("contender")
    if focus not in ranking.index:
        return ""
    own, duels = ranking.loc[focus], results.duels(problem)
    place = (
        f"ranks {own['rank']:.0f} of {ranking['rank'].count()}" if own["rank"] > 0 else "ran too few instances to rank"
    )
    baseline = comparison.preferred(problem)[0]
    rivals = {baseline: "the baseline"} | {ranking.index[0]: "which ranks first"}
    # The score between the first two has been given.
    scores = {
        name: duels.score(focus, name) for name in rivals if name != focus and {name, focus} != {*ranking.index[:2]}
    }
    against = [
        f" Against {name}, {rivals[name]}, it {_score(s)} ({_test(s)})." for name, s in scores.items() if s.instances
    ]
    return f"{focus} {place}, and solved {own['converged']:.0f} of {own['instances']:.0f}.{''.join(against)}"

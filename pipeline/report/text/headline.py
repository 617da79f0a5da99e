"""Who leads, by what score, and how far that can be trusted."""

from ...analysis._costs import MEASURES
from ...analysis._pairwise import SIGNIFICANCE, Score
from ..data.comparison import Comparison
from ..formats import counted, listed


def headline(comparison: Comparison, problem: str | None = None) -> list[str]:
    """Return the sentences on who leads on one problem, or in the whole study; none if nothing was compared."""
    results = comparison[comparison.measure]
    if len(results.ranking(problem)) < 2 or not results.leaders(problem):
        return []
    sentences = [_lead(comparison, problem), _other_leaders(comparison, problem), _focus(comparison, problem)]
    return [sentence for sentence in sentences if sentence]


def _lead(comparison: Comparison, problem: str | None) -> str:
    measure, results = comparison.measure, comparison[comparison.measure]
    ranking, leaders = results.ranking(problem), results.leaders(problem)
    first, (name, second, *rest) = ranking.iloc[0], ranking["contender"]
    if unmet := results.unmet_rivals(problem):
        return (
            f"There is no single winner: {name} heads the ranking by {measure}, "
            f"but never met {listed(unmet)} on the same instance."
        )
    if len(leaders) > 1:
        return f"{listed(leaders)} tie for first place by {measure}."
    pairs = results.head_to_head(problem)
    score = pairs.score(name, second)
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
    scores = {rival: pairs.score(name, rival) for rival in rest}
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


def _other_leaders(comparison: Comparison, problem: str | None) -> str:
    """Say who leads instead at other tolerances and by other measures."""
    leaders = set(comparison[comparison.measure].leaders(problem))
    by_tolerance = {f"{tol:g}": comparison.at(comparison.measure, tol) for tol in comparison.fair_tolerances(problem)}
    by_measure = {measure: comparison[measure] for measure in MEASURES}
    sentences = []
    for what, word, alternatives in [("tolerance", "at", by_tolerance), ("measure", "by", by_measure)]:
        found: dict[str, list[str]] = {}
        for label, results in alternatives.items():
            if (names := results.leaders(problem)) and leaders.isdisjoint(names):
                found.setdefault(names[0], []).append(label)
        if changes := "; ".join(f"{name} is first {word} {listed(labels, most=4)}" for name, labels in found.items()):
            sentences.append(f"The lead changes with the {what}: {changes}.")
    return " ".join(sentences)


def _focus(comparison: Comparison, problem: str | None) -> str:
    focus, results = comparison.focus, comparison[comparison.measure]
    ranking = results.ranking(problem).set_index("contender")
    if focus not in ranking.index:
        return ""
    own, pairs = ranking.loc[focus], results.head_to_head(problem)
    ranked = ranking["rank"].count()
    place = f"ranks {own['rank']:.0f} of {ranked}" if own["rank"] > 0 else "ran too few instances to rank"
    baseline = comparison.preferred(problem)[0]
    rivals = {baseline: "the baseline"} | {ranking.index[0]: "which ranks first"}
    # The sentence on the leader already gives the score between the first two.
    against = ""
    for name, role in rivals.items():
        if name != focus and {name, focus} != {*ranking.index[:2]} and (score := pairs.score(focus, name)).instances:
            against += f" Against {name}, {role}, it {_score(score)} ({_test(score)})."
    return f"{focus} {place}, and solved {own['converged']:.0f} of {own['instances']:.0f}.{against}"

"""A sweep over a contender's parameter is that contender's sensitivity."""

import pytest

from saddlebench.pipeline.report import figures, summarize, write_report
from saddlebench.pipeline.report.data.comparison import Comparison
from saddlebench.storage import open_study

COSTS = {
    "classic": [9000, 3000, 900, 300, 100, 150, 900, 3000, 9000],
    "balance": [260, 250, 240, 230, 220, 200, 230, 240, 250],
    "mine": [900, 800, 700, 600, 500, 400, 110, 60, 50],
}


@pytest.fixture(scope="module")
def swept(store, seeds):
    grid = [(policy, 10.0 ** (place - 4), cost) for policy, costs in COSTS.items() for place, cost in enumerate(costs)]
    return store([run for policy, ratio, cost in grid for run in seeds(policy, [cost] * 2, policy_ratio=ratio)])


def test_three_policies_and_how_robust_each_is(swept, text_of, table_of):
    write_report(str(swept))
    text = text_of(swept, "findings")
    assert "3 policies in 27 variants" in text
    assert "mine ranks first" in text and "the runner-up, classic," in text
    assert "speed-up over classic ratio=1 of 2× in matvecs" in text
    assert "mine takes 100 matvecs at its best, 10000 (the edge of the grid)" in text
    assert "chosen on these same instances" in text
    assert table_of(swept, layout="robustness", measure="iterations")[0][1:] == [
        ["classic", "100", "1", "1 to 10", "1", "2 of 9"],
        ["balance", "200", "10", "0.0001 to 10000", "8+", "9 of 9"],
        ["mine", "50", "10000", "1000 to 10000", "1+", "2 of 9"],
    ]


def test_a_colour_means_one_policy(swept):
    looks = Comparison(open_study(swept)).styles
    meanings = {(look.colour, name.split()[0]) for name, look in looks.items()}
    drawn = figures(swept)
    for name in ("toy-convergence", "toy-parameters", "toy-profile"):
        lines = [line for line in drawn[name].axes[0].get_lines() if line.get_label() in COSTS]
        assert len(lines) == 3
        meanings |= {(line.get_color(), line.get_label()) for line in lines}
    assert len(meanings) == len({colour for colour, _ in meanings}) == 3


def test_the_closing_table_has_each_policy_once(swept, capsys):
    summarize(open_study(swept))
    rows = [line.split()[:3] for line in capsys.readouterr().out.splitlines() if line.endswith("converged")]
    assert rows == [["classic", "ratio=1", "100"], ["balance", "ratio=10", "200"], ["mine", "ratio=10000", "50"]]


def test_one_policys_values_are_ranked_among_themselves(swept, said):
    text = said(swept, only={"policy": "classic"})
    assert "classic ratio=1 ranks first" in text and "the runner-up, classic ratio=10," in text


def test_each_problem_has_its_own_best_value_and_the_default_stands_apart(store, seeds, table_of):
    runs = seeds("a", [70], problem="p") + seeds("a", [80], problem="q")
    for ratio, cost in [(1, 10), (2, 20), (3, 30)]:
        runs += seeds("a", [cost], problem="p", policy_ratio=ratio)
        runs += seeds("a", [90 - cost], problem="q", policy_ratio=ratio)
    assert table_of(store(runs), layout="paper", measure="iterations")[0][:3] == [
        ["problem", "n", "a", "a best ratio"],
        ["p", "10", "70", "**10**"],
        ["q", "10", "80", "**60**"],
    ]


def test_a_grid_of_two_keys_is_cut_through_its_best_point(store, seeds, table_of):
    runs = [
        run
        for ratio, first in [(1, 30), (2, 10), (3, 50)]
        for decay, second in [(0.1, 4), (0.2, 2), (0.3, 1)]
        for run in seeds("a", [first * second], policy_ratio=ratio, policy_decay=decay)
    ]
    rows, _ = table_of(store(runs), layout="robustness", measure="iterations")
    assert [row[:5] for row in rows[1:]] == [
        ["a ratio=2", "policy.decay", "10", "0.3", "0.2 to 0.3"],
        ["a decay=0.3", "policy.ratio", "10", "2", "2"],
    ]

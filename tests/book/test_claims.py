"""Every verdict follows its data: each claim's test is fed support, and then a contradiction."""

import inspect

import jupytext
import pytest
from pytest import approx
from scipy import stats

from chaoslib.verdicts import UNDECIDED, Estimate, exceeds, verdict
from tools.notebooks.outline import BOOK

UP, DOWN, FLAT = [0.01, 0.02, 0.03, 0.04], [-0.01, -0.02, -0.03, -0.04], [0] * 4
HIGH, LOW = [-1] * 5, [-5] * 5  # Logarithms of errors, at the five gains of the task.
#: For each claim, in the order of its test's arguments: numbers for it, and numbers against it.
#: A list holds the points of a region.
DATA = {
    "jump": [([0.7] * 4, 0.5), (FLAT, 0)],
    "smaller_gain": [([0.5] * 4, 0.4, 0.5, 0.8), ([1] * 4, 0.4, 0.5, 0.8)],
    "continuous": [([1] * 4, FLAT), ([0.9] * 4, UP)],
    "threshold": [(0.82,), (0.946,)],
    "anti_hebbian": [([1] * 4, FLAT), ([1.3] * 4, FLAT)],
    "response": [(1, 9, 2, 9), (1, 9, 2, 0.3)],
    "warm_response": [(UP,), (DOWN,)],
    "feedback_onset": [([1] * 3, [0] * 3, [1] * 3), ([0.8] * 3, [0.3] * 3, [1.4] * 3)],
    "homeostatic_onset": [([1] * 3, [0] * 3, [1] * 3), ([1.2] * 3, [0] * 3, [1.2] * 3)],
    "set_point_rests": [([1] * 3, [1, 1.1, 1.2]), ([1] * 3, [1.2, 1, 1])],
    "set_point_activity": [(FLAT, UP, UP), (UP, FLAT, UP)],
    "symmetry": [(UP, UP), (DOWN, DOWN)],
    "coexistence": [(0.8, 0), (0.3, 0.3)],
    "activity_gap": [(UP, FLAT), (UP, UP)],
    "early_chaos": [(0.1,), (-0.1,)],
    "sign_change": [(DOWN, UP), (DOWN, DOWN)],
    "many_stable": [(UP, UP), (DOWN, DOWN)],
    "transient": [(0.1, 0.9), (-0.1, 0.9)],
    "monotonic": [(UP,), ([0.05, 0, -0.01, -0.02],)],
    "feedback_exponent": [(UP, FLAT, DOWN), (DOWN, FLAT, UP)],
    "feedback_motion": [(FLAT, UP), (UP, FLAT)],
    "feedback_rests": [(0.2, -0.04), (0, -0.04)],
    "feedback_sign": [(UP, [1] * 4), (DOWN, [1] * 4)],
    "homeostatic_sign": [(UP, UP), (DOWN, DOWN)],
    "set_point_exponent": [([1.1] * 4, [1] * 4), ([0.5] * 4, [1] * 4)],
    "set_point_motion": [(FLAT, UP), (UP, FLAT)],
    "hebbian_fit": [(HIGH, LOW), (LOW, HIGH)],
    "hebbian_early": [(HIGH, LOW), (LOW, HIGH)],
    "homeostatic_fit": [(LOW, [-5, -5, -4, -3, -2]), (HIGH, LOW)],
    "feedback_fit": [(HIGH, LOW), (LOW, HIGH)],
    "late_onset": [([0, -0.5, -1, -4, -5],), ([0, -4, -4, -4.5, -5],)],
    "useless_rest": [(-1, LOW), (-6, LOW)],
    "combined_fit": [(HIGH, LOW, LOW), (LOW, HIGH, HIGH)],
    "plateau": [(LOW, [0, 0, -1, -2, -3]), ([0, 0, -1, -4, -4], [0, 0, -1, -2, -3])],
    "lower_plateau": [(LOW, HIGH), (HIGH, LOW)],
    "best_at_one": [([-1, -5, -1, -1, -1],), ([-6, -1, -6, -6, -6],)],
}
#: These are about one point, ask for any one point, or cover only the gains above one.
NOT_EVERYWHERE = {"set_point_activity", "hebbian_early", "late_onset", "useless_rest"}
NOT_EVERYWHERE |= {"homeostatic_fit", "plateau", "lower_plateau"}
REGIONS = [n for n in DATA if n not in NOT_EVERYWHERE and isinstance(DATA[n][0][0], list)]


def judged(test, values):
    arguments = [list(map(Estimate, v)) if isinstance(v, list) else Estimate(v) for v in values]
    return verdict(*test(*arguments)[1:])


@pytest.fixture(scope="module")
def claims():
    names = {}
    for cell in jupytext.read(BOOK / "claims.md").cells:
        if {"parameters", "claims"} & set(cell.metadata.get("tags", [])):
            exec(cell.source, names)
    return {name: test for name, (*_, test) in names["claims"].items()}


def test_every_claim_has_data(claims):
    assert list(claims) == list(DATA)


@pytest.mark.parametrize("name", DATA)
def test_the_verdict_can_go_either_way(claims, name):
    assert len(inspect.signature(claims[name]).parameters) == len(DATA[name][0])
    assert [judged(claims[name], values) for values in DATA[name]] == ["holds", "not reproduced"]


@pytest.mark.parametrize("name", REGIONS)
def test_one_bad_point_anywhere_in_a_region_changes_the_verdict(claims, name):
    for place in range(len(DATA[name][0][0])):
        mixed = [
            [*good[:place], bad[place], *good[place + 1 :]] if isinstance(good, list) else good
            for good, bad in zip(*DATA[name], strict=True)
        ]
        assert judged(claims[name], mixed) != "holds", place


@pytest.mark.parametrize("shift", [-3, -1.9, -1, 0, 1, 1.9, 3])
def test_the_rule_is_students_paired_test(shift):
    first, second = [shift + v for v in (1.0, 7.0, 2.5, 9.0, 3.5)], [3.0, 5.0, 2.0, 10.0, 3.0]
    outcome = stats.ttest_rel(first, second)
    expected = UNDECIDED if outcome.pvalue > 0.05 else float(outcome.statistic > 0)
    assert exceeds(Estimate(first), Estimate(second)) == expected
    low, high = outcome.confidence_interval()
    assert (Estimate(first) - Estimate(second)).reach == approx((high - low) / 2)


def test_wide_errors_leave_a_claim_undecided_and_a_failed_point_stops_it(claims):
    answers = claims["early_chaos"](Estimate([-1, 0.5, 2]))[1:]
    assert verdict(*answers) == "undecided at this precision"
    with pytest.raises(ValueError, match="finite"):
        Estimate([1, float("nan")])

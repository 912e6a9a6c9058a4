"""Every verdict follows its data: each claim's test is fed support, and then a contradiction."""

import inspect

import jupytext
import pytest
from pytest import approx
from scipy import stats

from chaoslib.verdicts import UNDECIDED, Estimate, exceeds, verdict
from tools.sync import BOOK

#: For each claim, in the order of its test's arguments: numbers for it, and numbers against it.
DATA = {
    "jump": [(0.7, 0.5), (0, 0)],
    "smaller_gain": [(0.4, 0.5, 0.8), (0.4, 0.5, 1)],
    "continuous": [(0,), (0.4,)],
    "threshold": [(0.82,), (0.946,)],
    "negative": [(1, 0), (1.3, 0)],
    "response": [(1, 9, 2, 9), (1, 2, 9, 2)],
    "warm_response": [(1, 1), (-1, -1)],
    "feedback_onset": [(1, 0, 1), (0.8, 0.3, 1.4)],
    "homeostatic_onset": [(1, 0, 1), (1.2, 0, 1.2)],
    "set_point_rests": [(-0.01, 0.01), (0.01, 0.01)],
    "set_point_activity": [(0.2, 0.3), (0.3, 0.3)],
    "symmetry": [(0.1, 0.1), (-0.1, -0.1)],
    "coexistence": [(0.8, 0), (0.3, 0.3)],
    "activity_gap": [(0.4, 0.3), (0.3, 0.3)],
    "early_chaos": [(0.1,), (-0.1,)],
    "sign_change": [(-0.02, 0.01), (-0.02, -0.01)],
    "many_stable": [(0.1, 0.3), (-0.1, -0.3)],
    "transient": [(0.1, 0.9), (-0.1, 0.9)],
    "monotonic": [(0, 0.01, 0.05), (0, -0.01, -0.05)],
    "feedback_exponent": [(0.05, 0.08), (0.09, 0.08)],
    "feedback_motion": [(1, 1.4), (1.5, 1.4)],
    "feedback_rests": [(0.2, -0.04), (0, -0.04)],
    "feedback_sign": [(0, 0.02), (-0.1, -0.04)],
    "homeostatic_sign": [(0.01, 0.01, 0.05), (-0.01, -0.01, 0.05)],
    "set_point_exponent": [(0.05, 0.051, 0.01, 0.011), (0.01, 0.05, 0.01, 0.05)],
    "set_point_motion": [(0.7, 0.9), (1, 0.9)],
    "hebbian_fit": [(2, 2), (-2, -2)],
    "hebbian_early": [(3,), (-1,)],
    "homeostatic_fit": [(1, 2), (-1, -1)],
    "feedback_fit": [(1, 1), (-1, -1)],
    "late_onset": [(0.5, 3), (3, 0.5)],
    "useless_rest": [(4,), (-1,)],
    "combined_fit": [(0.3,), (-0.3,)],
    "plateau": [(0.1, -2), (2, -2)],
    "lower_plateau": [(1, 1), (-1, -1)],
    "best_at_one": [(1, 1), (1, -1)],
}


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
    found = [verdict(*claims[name](*map(Estimate, values))[1:]) for values in DATA[name]]
    assert found == ["holds", "not reproduced"]


@pytest.mark.parametrize("shift", [-3, -1.9, -1, 0, 1, 1.9, 3])
def test_the_rule_is_students_paired_test(shift):
    first, second = [shift + v for v in (1.0, 7.0, 2.5, 9.0, 3.5)], [3.0, 5.0, 2.0, 10.0, 3.0]
    outcome = stats.ttest_rel(first, second)
    expected = UNDECIDED if outcome.pvalue > 0.05 else float(outcome.statistic > 0)
    assert exceeds(Estimate(first), Estimate(second)) == expected
    low, high = outcome.confidence_interval()
    assert (Estimate(first) - Estimate(second)).reach == approx((high - low) / 2)


def test_wide_errors_leave_a_claim_undecided_and_a_failed_point_stops_it(claims):
    answers = claims["combined_fit"](Estimate([-1, 0.5, 2]))[1:]
    assert verdict(*answers) == "undecided at this precision"
    with pytest.raises(ValueError, match="finite"):
        Estimate([1, float("nan")])

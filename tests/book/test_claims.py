"""Every verdict follows its data: each claim's test is fed support, and then a contradiction."""

import inspect

import pytest
from pytest import approx
from scipy import stats

from chaoslib.notebook import claims
from chaoslib.verdicts import NO, UNDECIDED, YES, Estimate, exceeds, verdict
from tools.notebooks.outline import BOOK, FIGURES

UP, DOWN, FLAT = [0.01, 0.02, 0.03, 0.04], [-0.01, -0.02, -0.03, -0.04], [0] * 4
ONES, LOW = [1] * 4, [0.8] * 4
#: For each test: arguments that support its claim, and ones against it. A list is a region.
DATA = {
    "jump": [(UP,), (FLAT,)],
    "unchanged_onset": [(ONES, FLAT), (LOW, UP)],
    "unchanged_transition": [(ONES, FLAT, ONES), (LOW, UP, [1.4] * 4)],
    "earlier_chaos": [(LOW, LOW), (ONES, ONES)],
    "threshold": [(0.82, 0.7), (0.946, 0.9)],
    "peak_at_onset": [([0.1, 0, -0.1, 0],), ([0.15, -0.15, 0.2, -0.2],)],
    "activity_needs_gain": [(FLAT, LOW), (LOW, FLAT)],
    "peak": [(FLAT, UP, DOWN, slice(1, 2)), (UP, FLAT, DOWN, slice(1, 2))],
    "symmetry": [(UP, FLAT), (DOWN, UP)],
    "wider_rest": [(UP,), ([0.05, 0, -0.01, -0.02],)],
    "coexistence": [(0.8, 0), (0.3, 0.3)],
    "activity_gap": [(UP, FLAT), (UP, UP)],
    "sign_change": [(DOWN, UP), (DOWN, DOWN)],
    "reaches_zero": [(DOWN, FLAT), (DOWN, DOWN)],
    "many_stable": [(UP, UP), (DOWN, DOWN)],
    "transient_chaos": [(0.1, 0.9), (-0.1, 0.9)],
    "monotonic": [(UP,), ([0.05, 0, -0.01, -0.02],)],
    "lowers": [(UP, FLAT), (FLAT, UP)],
    "active_rest": [(0.2, -0.04), (0, -0.04)],
    "little_influence": [(ONES, [1.1] * 4), (ONES, [0.5] * 4)],
    "late_performance": [([1.3] * 4, -1, -5), ([1.1] * 4, -1, -5)],
    "growing_loss": [(1, 0.5, 2), (1, 2, 0.5)],
    "plateau": [([0.1] * 4, [-4] * 4), ([-2] * 4, [-4] * 4)],
}
REGIONS = [name for name in DATA if isinstance(DATA[name][0][0], list)]


def judged(name, values):
    kinds = {list: claims.region, slice: lambda part: part}
    return verdict(*getattr(claims, name)(*(kinds.get(type(v), Estimate)(v) for v in values)))


def test_every_test_has_data_and_a_chapter_that_uses_it():
    functions = inspect.getmembers(claims, inspect.isfunction)
    tests = {n for n, f in functions if f.__annotations__.get("return") == claims.Answers}
    assert tests == set(DATA)
    text = "".join((BOOK / f"{name}.md").read_text("utf-8") for name in ["claims", *FIGURES])
    assert all(f"claims.{name}" in text for name in DATA)


@pytest.mark.parametrize("name", DATA)
def test_the_verdict_can_go_either_way(name):
    assert [judged(name, values) for values in DATA[name]] == ["holds", "not reproduced"]


@pytest.mark.parametrize("name", REGIONS)
def test_one_bad_point_anywhere_in_a_region_changes_the_verdict(name):
    for place in range(len(DATA[name][0][0])):
        mixed = [
            [*good[:place], bad[place], *good[place + 1 :]] if isinstance(good, list) else good
            for good, bad in zip(*DATA[name], strict=True)
        ]
        assert judged(name, mixed) != "holds", place


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("earlier_chaos", (LOW, [1.2] * 4)),
        ("unchanged_transition", (ONES, FLAT, [1.4] * 4)),
        ("monotonic", ([-0.03, -0.04, 0.01, 0.05],)),
        ("many_stable", (DOWN, UP)),
        ("threshold", (0.946, 0.79)),
    ],
)
def test_a_special_case_gives_a_qualification(name, values):
    assert judged(name, values) == "holds with a qualification"


def test_with_open_settings_a_failed_test_is_reported_as_not_found():
    assert list(map(claims.verdict_at_our_settings, (YES, UNDECIDED, NO))) == [
        "holds with our settings",
        "undecided at this precision",
        "not found with our settings",
    ]


@pytest.mark.parametrize("shift", [-3, -1.9, -1, 0, 1, 1.9, 3])
def test_the_rule_is_students_paired_test(shift):
    first, second = [shift + v for v in (1.0, 7.0, 2.5, 9.0, 3.5)], [3.0, 5.0, 2.0, 10.0, 3.0]
    outcome = stats.ttest_rel(first, second)
    expected = UNDECIDED if outcome.pvalue > 0.05 else float(outcome.statistic > 0)
    assert exceeds(Estimate(first), Estimate(second)) == expected
    low, high = outcome.confidence_interval()
    assert (Estimate(first) - Estimate(second)).reach == approx((high - low) / 2)


def test_wide_errors_leave_a_claim_undecided_and_a_failed_point_stops_it():
    answers = claims.jump([Estimate([-1, 0.5, 2])])
    assert verdict(*answers) == "undecided at this precision"
    with pytest.raises(ValueError, match="finite"):
        Estimate([1, float("nan")])


def test_networks_that_agree_to_the_last_bit_still_give_an_approximate_number():
    equal = Estimate([-0.25, -0.25, -0.25])
    rounded_apart = Estimate([-0.25, -0.25, -0.25 + 1e-15])
    assert f"{equal:.2f}" == f"{rounded_apart:.2f}" == "≈-0.25 ± 0.01"
    assert f"{Estimate(-0.25):.2f}" == "-0.25"

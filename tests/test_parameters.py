"""A chapter's parameters forgive what has one meaning, and refuse the rest by name."""

import numpy as np
import pytest

from chaoslib.notebook import ParameterError, count, function, number, numbers, set_up


@pytest.mark.parametrize(
    ("allowed", "given", "tidy"),
    [
        (count(500, 5000), 1e3, 1000),
        (count(500, 5000), np.int32(800), 800),
        (number(0, 2), 1, 1.0),
        (numbers(0, 2), 1.2, [1.2]),
        (numbers(0, 2), np.array(1.2), [1.2]),
        (numbers(0, 2), [0.5, 0.5], [0.5]),
        (numbers(0, 2), range(2, -1, -1), [0.0, 1.0, 2.0]),
        (numbers(-1, 2), np.array([1, -0.5]), [-0.5, 1.0]),
    ],
)
def test_what_has_one_meaning_just_works(allowed, given, tidy, capsys):
    values = {"p": given}
    set_up(values, p=allowed)
    assert repr(values["p"]) == repr(tidy)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("allowed", "given"),
    [
        (count(500, 5000), 1000.5),
        (count(500, 5000), 1),
        (count(500, 5000, least=100), 50),
        (number(1, 2), 0),
        (number(0, 2), -0.1),
        (number(0, 2), [1, 2]),
        (number(0, 2), 1j),
        (number(-1, 1, limit=1), 1.5),
        (numbers(-3, -0.01), [-1, 0]),
        (numbers(0, 2), [[1, 2]]),
        (numbers(0, 2), [1, np.inf]),
        (numbers(0, 2), {1: 2}),
        (function(-1, 1), np.sqrt),
        (function(-1, 1), np.mean),
    ],
)
def test_anything_else_is_refused_with_what_to_give(allowed, given):
    with pytest.raises(ParameterError, match="parameter p cannot be") as refusal:
        set_up({"p": given}, p=allowed)
    assert allowed.wanted in str(refusal.value)


def halve_in_place(phi):
    phi *= 0.5
    return phi


@pytest.mark.parametrize(("rule", "wanted"), [(halve_in_place, [0.1, 0.2]), (lambda _: 3, [3, 3])])
def test_a_rule_may_be_constant_or_change_its_argument(rule, wanted):
    values, rates = {"post": rule}, np.array([0.2, 0.4])
    set_up(values, post=function(-1, 1))
    assert values["post"](rates).tolist() == wanted and rates.tolist() == [0.2, 0.4]


@pytest.mark.parametrize("rule", [lambda phi: max(phi, 0), lambda phi: phi if phi > 0 else 0])
def test_a_rule_for_single_numbers_is_told_what_to_type(rule):
    with pytest.raises(ParameterError, match=r"np\.where\(phi > 0"):
        set_up({"post": rule}, post=function(-1, 1))


def test_all_faults_are_named_at_once():
    with pytest.raises(ParameterError, match=r"n is missing.*\n.*k cannot be '0.5'"):
        set_up({"N": 1000, "k": "0.5"}, n=count(500, 5000), k=number(0, 2))

"""The algorithms that the chapters write out, against the package on inputs of their own."""

import ast
from types import SimpleNamespace

import jupytext
import numpy as np
import pytest
from pytest import approx

import chaoslib as cl
from tests import dense
from tools.notebooks.outline import BOOK, CHAPTERS


def tagged(tag):
    cells = (cell for name in CHAPTERS for cell in jupytext.read(BOOK / f"{name}.md").cells)
    return [cell.source for cell in cells if tag in cell.metadata.get("tags", [])]


CELLS = tagged("algorithm")


@pytest.fixture(scope="module")
def book():
    """Run each cell in a namespace of its own, as a reader who copies it out would."""
    names = {}
    for source in CELLS:
        exec(source, own := {})
        names |= own
    return SimpleNamespace(**names)


def post_of(net):
    rule = net.rule
    return lambda phi: rule.kappa * phi + rule.delta * net.feedback_weights + rule.h


def test_there_are_eight_short_cells_that_need_only_numpy_and_scipy():
    assert len(CELLS) == 8
    for source in CELLS:
        nodes = list(ast.walk(ast.parse(source)))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        modules |= {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
        assert modules <= {"numpy", "scipy"}
        assert sum(bool(line.strip()) for line in source.splitlines()) <= 26


def test_a_repeated_cell_equals_its_original():
    copies = [source.partition("\n")[2] for source in tagged("copy")]
    assert len(copies) == 3 and set(copies) <= set(CELLS)


@pytest.mark.parametrize("tau", [0, 0.7])
def test_the_simulator(book, tau):
    rule = cl.hebbian(0.3) + cl.feedback(0.7) + cl.homeostatic(1.1, -0.4)
    net, start = cl.Network(60, 1.7, rule, tau, seed=3), dense.gaussian(60)
    path = book.simulate(net.couplings, post_of(net), start, 8, 0.05, tau)
    assert path == approx(cl.simulate(net, 8, 0.05, "euler", x0=start).x, abs=1e-10)


@pytest.mark.parametrize(
    ("g", "rule"), [(0.5, None), (1.2, cl.feedback(2)), (2.2, cl.hebbian(0.4))]
)
def test_the_two_orbits(book, g, rule):
    """For 150 time units both follow one orbit, and differ only in their first disturbance."""
    net, start = cl.Network(200, g, rule, seed=1), dense.gaussian(200)
    found = book.max_lyapunov(net.couplings, post_of(net), start, 150)
    assert found == approx(cl.max_lyapunov(net, 120, 30, 0.1, "euler", start).exponent, abs=0.01)


def test_algorithm_1_where_it_converges(book):
    exact = max(cl.saddle_points(0.5, cl.hebbian(1.3)), key=lambda state: state.q)
    q, chi, r, q_hat, chi_hat = book.algorithm_1(0.5, 1.3, 100)[50:].mean(axis=0)
    assert q == approx(exact.q, abs=0.01)
    wanted = exact.chi, exact.r, exact.q_hat, exact.chi_hat
    assert (chi, r, q_hat, chi_hat) == approx(wanted, rel=0.05)


@pytest.mark.parametrize(
    ("q", "g", "k"), [(0.05, 0.8, 0), (0.5, 0.7, 0), (0.3, 2, -1), (0.9, 0.3, 2), (0.95, 2, 2.5)]
)
def test_the_landscape_and_the_count(book, q, g, k):
    assert book.landscape(q, g, k) == approx(cl.landscape(q, g, cl.hebbian(k)), abs=0.005)
    assert book.complexity(q, g, k) == approx(cl.complexity(q, g, cl.hebbian(k)), abs=1e-4)


@pytest.mark.parametrize(("g", "rule"), [(1.5, cl.hebbian(1)), (2.5, cl.homeostatic(1, 0.8))])
def test_the_mean_field(book, g, rule):
    found = book.mean_field(g, lambda phi: rule.kappa * phi + rule.h)
    assert found[0] == approx(cl.mean_field(g, rule).q, abs=0.01)


def test_the_mean_field_with_noise_and_bias_against_a_large_network(book):
    net = cl.Network(20_000, 1.2, cl.hebbian(-1), matrix_free="structured", dtype="float32")
    drive = {"inputs": 0.6, "input_weights": np.ones(net.n), "noise": 0.7}
    run = cl.simulate(net, 60, 0.1, "euler", neurons=[], **drive)
    found = book.mean_field(1.2, lambda phi: -phi, noise=0.7, bias=0.6)
    assert found[0] == approx(run.q[200:].mean(), abs=0.01)


def test_the_stretch_passes_one_at_the_freezing_gain(book):
    line = cl.freezing_gain(cl.hebbian(2.1))
    weak, at, strong = (book.stretch_factor(s * line.g, 2.1, line.q) for s in (0.9, 1, 1.1))
    assert at == approx(1, abs=0.03)
    assert weak > 1.05 and strong < 0.95


def test_force(book):
    net, start = cl.Network(80, 1.1, cl.feedback(1.5), seed=2), dense.gaussian(80)
    target = np.cos(0.05 * np.arange(400)) ** 3
    output, weights = book.force(
        net.couplings, 1.5 * net.feedback_weights, start, target, 300, dt=0.2, alpha=0.5
    )
    readout = cl.force(net, target, 300, alpha=0.5, dt=0.2, x0=start)
    assert output == approx(readout.output, abs=1e-8)
    assert weights == approx(readout.weights, abs=1e-8)

"""The public solvers of the saddle-point equations."""

import math
from dataclasses import replace
from typing import overload

from numpy.typing import ArrayLike

from ... import checks
from ...activation import Activation
from ...checks import Array
from ...plasticity import Rule
from ..model import Model, over_activities
from . import finite_temperature, zero_temperature
from .best_bound import Bounds
from .solution import Solution


def _branches(g: float, model: Model, beta: float, eta: float, ground_only: bool) -> list[Solution]:
    g = checks.parameter("g", g)
    size = model.phi.height
    beta = checks.parameter("beta", beta)
    eta = checks.parameter("eta", eta)
    if beta < math.inf:
        found = finite_temperature.branches(g, model, beta * size**2, eta, ground_only)
    elif ground_only and eta > 0:
        found = [zero_temperature.quiescent(g, eta)]
    else:
        found = zero_temperature.branches(g, model, eta)
    entropy = math.log(size) / beta  # Of the unit in which the solvers measure x.
    return [replace(s, free_energy=s.free_energy - entropy) for s in map(model.restore, found)]


def solve(
    g: float,
    rule: Rule | None = None,
    beta: float = math.inf,
    eta: float = 0.0,
    *,
    activation: str | Activation = "tanh",
) -> Solution:
    r"""Solve the replica-symmetric theory for the equilibrium state.

    The result is a stationary point of

    .. math:: -\beta f = \tfrac12 Q \hat Q - q \hat q - \ln\sigma
              + \int Du\, Dv \ln \int dx\, e^{\mathcal H(x)}.

    At zero temperature it is the active branch with the lowest G if that is at most zero, and the
    quiescent state otherwise. At finite temperature it has the lowest free energy, leaving aside
    solutions at Q = 0 that are unstable towards Q > 0. No initial guess or randomness is used.

    The phases keep the paper's names. ``"chaotic"`` means G < 0, where this theory does not exclude
    active fixed points. It does not show that they exist, for which see `count_fixed_points`, nor
    that activity lasts, for which see `mean_field`. Its q is the minimum of G, at which χ is
    infinite and the equation for χ does not hold.

    Parameters
    ----------
    g : float
        Synaptic gain, at least zero.
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    beta : float
        Inverse temperature.
    eta : float
        Weight of the penalty :math:`\eta \|x\|^2`, at least zero.
    activation : str or Activation
        ``"tanh"``, ``"erf"``, ``"algebraic"``, or your own: see `Activation` for what it needs.

    Returns
    -------
    Solution

    Raises
    ------
    ConvergenceError
        If the equations cannot be solved to their tolerance.

    Examples
    --------
    >>> state = cl.solve(0.9, cl.hebbian(1.2))
    >>> state.phase, round(state.q, 3)
    ('chaotic', 0.723)
    >>> round(cl.solve(1.2, cl.feedback(1.0), beta=10).Q, 3)
    0.145
    """
    return _branches(g, Model.of(rule, activation), beta, eta, ground_only=True)[0]


def saddle_points(
    g: float,
    rule: Rule | None = None,
    beta: float = math.inf,
    eta: float = 0.0,
    *,
    activation: str | Activation = "tanh",
) -> list[Solution]:
    r"""Return every branch of the theory, metastable ones included.

    A branch is a local minimum in q of the free energy, so that :math:`\partial f/\partial q = 0`.
    The barriers between minima are left out: `landscape` shows them.

    Parameters
    ----------
    g, rule, beta, eta, activation
        As in `solve`.

    Returns
    -------
    list of Solution
        The state that `solve` returns comes first.

    Examples
    --------
    >>> [(s.phase, round(s.q, 3)) for s in cl.saddle_points(0.7, cl.hebbian(1.2))]
    [('quiescent', 0.0), ('metastable', 0.674)]
    """
    return _branches(g, Model.of(rule, activation), beta, eta, ground_only=False)


@overload
def landscape(
    q: float,
    g: float,
    rule: Rule | None = None,
    *,
    c: float = 0.0,
    rsb: bool = False,
    activation: str | Activation = "tanh",
) -> float: ...
@overload
def landscape(
    q: ArrayLike,
    g: float,
    rule: Rule | None = None,
    *,
    c: float = 0.0,
    rsb: bool = False,
    activation: str | Activation = "tanh",
) -> Array: ...
def landscape(
    q: ArrayLike,
    g: float,
    rule: Rule | None = None,
    *,
    c: float = 0.0,
    rsb: bool = False,
    activation: str | Activation = "tanh",
) -> float | Array:
    r"""Return G(q), a lower bound on the root-mean-square speed of states with activity q.

    .. math:: G(q) = \min_{x(u, v):\ [\phi^2] = q} \sqrt{[\xi^2]} - g\, [u \phi]

    Where G is positive, a large network has no fixed point, and its minima solve the paper's
    zero-temperature equations. Where G is negative, fixed points may or may not exist.

    One step of replica symmetry breaking gives a further lower bound for each c > 0:

    .. math:: L(q, c) = \frac{c g^2 q}{2} & + \min_{\gamma \ge 0} \max_l\ \gamma - l q \\
              & - \frac1c \big[ \ln [e^{-c m}]_{u, v} \big]_U

    .. math:: m = \min_x\ \frac{\xi^2}{4 \gamma} - g u \phi + l \phi^2

    For small c it tends to G, and for large c to :math:`-\Sigma / c`, with the `complexity` Σ.

    Parameters
    ----------
    q : float or array_like
        Activities, from zero to below the largest φ².
    g, rule, activation
        As in `solve`.
    c : float
        The parameter of the broken symmetry, at least zero. Zero gives G.
    rsb : bool
        Return the largest L over all c. That is zero where fixed points are not excluded.

    Returns
    -------
    float or ndarray
        With the shape of `q`. L is good to 2e-4, for g ≤ 3 and a strength of at most 3.

    Raises
    ------
    ConvergenceError
        If a value cannot be resolved.

    Examples
    --------
    >>> cl.landscape([0.0, 0.318, 0.6], 1.5).round(4).tolist()
    [0.0, -0.0148, 0.0934]
    >>> rule = cl.hebbian(1.2)
    >>> [round(cl.landscape(0.723, 0.9, rule, c=c), 3) for c in (0, 1, 4)]
    [-0.047, 0.009, 0.01]
    >>> round(cl.landscape(0.723, 0.9, rule, rsb=True), 3)
    0.018
    """
    c = checks.parameter("c", c)
    rsb = checks.flag("rsb", rsb)
    if rsb and c:
        raise ValueError(f"rsb=True takes the best of all c, so leave out c, got c = {c:g}")
    model = Model.of(rule, activation)
    bounds = Bounds(checks.parameter("g", g), model)
    unit = model.unit_of("speed")

    def speed(activity: float) -> float:
        if activity == 0:
            return 0.0
        return bounds.best(activity) if rsb else bounds(activity, c * unit)

    return over_activities(speed, q, model) * unit

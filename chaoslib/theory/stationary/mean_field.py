"""What an infinite network does: its stationary states, and the lines that part them."""

from dataclasses import dataclass

from ... import checks
from ...activation import Activation
from ...errors import ConvergenceError
from ...plasticity import Rule
from ..model import Model
from ..transitions import Transition
from .choice import Request, first_fold, stationary_state
from .freezing_line import freezing_line
from .outcomes import MeanField
from .population import Unresolved

__all__ = ["Fold", "MeanField", "freezing_gain", "mean_field", "sustained_onset"]


@dataclass(frozen=True, repr=False)
class Fold(Transition):
    """A `Transition` with the errors of its numbers.

    Attributes
    ----------
    g_error, q_error : float
        As in `MeanField`. Zero where nothing is approximated.
    """

    g_error: float = 0.0
    q_error: float = 0.0


def _failure(what: str, reason: Unresolved) -> ConvergenceError:
    return ConvergenceError(
        f"{what} is unresolved: {reason}. {reason.remedy}, or simulate a large network with "
        "matrix_free='structured'."
    )


def mean_field(
    g: float,
    rule: Rule | None = None,
    tau: float = 0.0,
    *,
    seed: int = 0,
    branch: str = "stable",
    activation: str | Activation = "tanh",
) -> MeanField:
    r"""Find the most active stationary state of an infinite network, and its Lyapunov exponent.

    Each neuron feels a Gaussian field :math:`\zeta` with the covariance :math:`g^2 C`, where
    :math:`C(t - t') = \langle \phi(t)\, \phi(t') \rangle`, and its own past:

    .. math:: \dot x = -x + \zeta + \int_0^\infty & \frac{ds}{\tau}\, e^{-s/\tau}\, C(s) \\
              & \times \big( \kappa\, \phi(t - s) + \delta U + h \big)

    The exponent :math:`\lambda` is the rate at which the mean square of a disturbance reproduces
    itself. Without a rule this is the theory of Sompolinsky, Crisanti and Sommers (1988).

    With κ = 0 the solution is exact, unless plasticity and a large gain make the field's standard
    deviation exceed 3.5. Near an onset it is an expansion. Otherwise neurons are
    sampled, which takes some seconds. Then q is good to 0.002 and λ to 0.005, except close to the
    fold and where κq is well above one: see the errors of the result.

    The exponent of a ``"static"`` state is that of an infinite network, in which it is set by rare
    neurons with a small field. A finite network that has none of them forgets faster.

    Below `freezing_gain` the state is ``"frozen"``, and depends on its past. Its q lies midway
    between that of a gentle descent and that of neurons on random branches, a little above which a
    sudden start ends. `q_error` spans both, and the most active fixed point. Its exponent is zero,
    which an infinite network approaches as it slows down. A finite one stops, and `exponent_error`
    is the fastest decay that it can then have.

    Parameters
    ----------
    g : float
        Synaptic gain, from 0 to 20.
    rule : Rule, optional
        Plasticity rule. None means no plasticity.
    tau : float
        Time constant of the synapses, from 0 to 100. The slow chaos of bistable neurons, where κq
        is above one, is solved only up to 10.
    seed : int
        Fixes the sample.
    branch : {"stable", "unstable"}
        Below g = 1 an unstable state separates the active one from silence. Its exponent is that of
        its chaotic motion, if it has any, and not the rate at which a network leaves it.
    activation : str or Activation
        As in `solve`.

    Returns
    -------
    MeanField
        Below g = 1 the silent state is stable too, and the start decides which one a network finds.
        Stable fixed points that neither a descent nor a sudden start reaches are left out.

    Raises
    ------
    ConvergenceError
        If the point is within the error of the fold, or the branch does not exist.

    Examples
    --------
    >>> round(cl.mean_field(2.0).exponent, 4)
    0.1125
    >>> state = cl.mean_field(2.0, cl.hebbian(1.0))
    >>> state.phase, round(state.q, 2), round(state.exponent, 1)
    ('chaotic', 0.73, 0.2)
    >>> cl.mean_field(0.5, cl.hebbian(2.5)).phase
    'frozen'
    """
    g = checks.real("g", g, 0, 20)
    tau = checks.real("tau", tau, 0, 100)
    model = Model.of(rule, activation)
    side = 1 if checks.choice("branch", branch, ("stable", "unstable")) == "stable" else -1
    return state_of(g, model, tau, checks.parameter("seed", seed), side)


def state_of(
    g: float, model: Model, tau: float, seed: int, side: int, only_q: bool = False
) -> MeanField:
    """Do what `mean_field` does, with checked arguments. `only_q` leaves out what else is slow."""
    point = f"g = {g:g}, tau = {tau:g} and {model}"
    try:
        state = stationary_state(Request(g, model, tau, seed, side, only_q))
    except Unresolved as reason:
        raise _failure(f"The state for {point}", reason) from None
    if state is None:
        raise ConvergenceError(
            f"There is no unstable branch for {point}. Try a gain between sustained_onset and one."
        )
    return model.restore(state)


def sustained_onset(
    rule: Rule | None = None,
    tau: float = 0.0,
    *,
    seed: int = 0,
    activation: str | Activation = "tanh",
) -> Fold:
    r"""Find the smallest gain at which an infinite network can stay active.

    .. math:: g = \inf \{ g : \text{a stationary state has } q > 0 \}

    Below one this is a fold, where the stable branch of `mean_field` meets the unstable one. Only
    a network that is active already, and is brought there gently, gets so far.

    With tanh, the Hebbian fold meets the line of `freezing_gain` at k = 1.83. Under a stronger rule
    the network freezes first, and the result is the gain at which its frozen state collapses. That
    is zero from k = 2.017 on.

    Parameters
    ----------
    rule, tau, seed, activation
        As in `mean_field`.

    Returns
    -------
    Fold

    Raises
    ------
    ConvergenceError
        If sampling does not settle.

    Examples
    --------
    >>> cl.sustained_onset(cl.hebbian(0.9)).continuous
    True
    >>> round(cl.sustained_onset(cl.feedback(2.0)).g, 4)
    0.8496
    """
    model = Model.of(rule, activation)
    tau = checks.real("tau", tau, 0, 100)
    try:
        fold = first_fold(model, tau, checks.parameter("seed", seed))
    except Unresolved as reason:
        raise _failure(f"The fold for tau = {tau:g} and {model}", reason) from None
    if fold is None:
        return Fold(1.0, 0.0, continuous=True)
    return model.restore(Fold(fold.g, fold.q, False, fold.g_error, fold.q_error))


def freezing_gain(
    rule: Rule | None = None, *, seed: int = 0, activation: str | Activation = "tanh"
) -> Fold:
    r"""Find the gain below which an infinite network slows down without end.

    Where κq > 1, a neuron in a slow field is a relay, which flips when its field passes ±θ. The map
    from the correlation C of the field to that of the rates then has no time scale, and stretches
    its own shape by a factor ν. The line is where

    .. math:: C_\mathrm{out}(t) = C(t / \nu) \quad \text{with} \quad \nu = 1 .

    It does not depend on τ, since the field is slower than any synapse. A point takes a second.

    Parameters
    ----------
    rule : Rule
        Plasticity rule, with a strong Hebbian part.
    seed, activation
        As in `mean_field`.

    Returns
    -------
    Fold
        The gain, the activity on the line, and their errors.

    Raises
    ------
    ConvergenceError
        If the rule has no such line, as for Hebbian k below 1.83.

    Examples
    --------
    >>> line = cl.freezing_gain(cl.hebbian(2.5))
    >>> round(line.g, 1), round(line.q, 2)
    (1.1, 0.98)
    """
    model = Model.of(rule, activation)
    try:
        line = freezing_line(model, checks.parameter("seed", seed))
    except Unresolved as reason:
        raise _failure(f"The freezing line of {model}", reason) from None
    if line is None:
        raise ConvergenceError(
            f"{model} has no freezing line: as the gain falls, its activity dies or becomes "
            "static before its neurons hold themselves firmly enough. See sustained_onset, or use "
            "a stronger Hebbian part."
        )
    return model.restore(Fold(line.g, line.q, False, line.g_error, line.q_error))

"""The result type shared by all solvers of the saddle-point equations."""

from dataclasses import dataclass

from ...results import Result


@dataclass(frozen=True, repr=False)
class Solution(Result):
    r"""One solution of the replica-symmetric saddle-point equations.

    Attributes
    ----------
    phase : str
        At zero temperature ``"quiescent"``, ``"static"``, ``"chaotic"`` or ``"metastable"``.
        These are the paper's names: ``"chaotic"`` means G < 0, and not that chaos was shown.
        At finite temperature ``"paramagnetic"`` (Q = 0) or ``"frozen"`` (Q > 0).
    q, Q : float
        Mean squared rate, and overlap of two replicas. They are equal at zero temperature,
        as in the paper's scaling.
    chi : float
        Susceptibility :math:`\beta (q - Q)`. Infinite in the chaotic phase at zero temperature.
    r : float
        Response in the scaled form :math:`-[\langle \xi \phi \rangle] / \sigma^2`.
    q_hat, Q_hat, chi_hat, r_hat : float
        Conjugates, scaled at every temperature so that they have a limit: the unscaled ones are
        :math:`\beta^2 \hat q`, :math:`\beta^2 \hat Q`, :math:`\beta \hat\chi` and
        :math:`\sqrt\beta\, \hat r`.
    free_energy, energy : float
        Free energy and mean quasi-potential per neuron.
    speed : float or None
        The landscape G(q) at zero temperature. None at finite temperature.
    replicon : float
        Stability of replica symmetry, which holds if it is positive. Minus infinity at zero
        temperature where :math:`x^*` jumps.
    residual : float
        Largest error of the equations, evaluated with a finer quadrature than the one that
        solved them. For an expansion, the size of the first neglected term.
    method : str
        ``"exact"``, ``"quadrature"`` or ``"expansion"``.
    """

    phase: str
    q: float
    Q: float
    chi: float
    r: float
    q_hat: float
    Q_hat: float
    chi_hat: float
    r_hat: float
    free_energy: float
    energy: float
    speed: float | None
    replicon: float
    residual: float
    method: str

"""The time step that a network needs."""

from .. import checks
from ..activation import bounds_of
from ..plasticity import Rule
from .engine.ensemble import Ensemble
from .engine.step_size import safe_step_of
from .network import Network, activation_of


def safe_step(net: Network, method: str = "rk4") -> float:
    r"""Return a time step with which the network can be integrated, whatever state it is in.

    The eigenvalues :math:`\mu` of the Jacobian lie in a rectangle that follows from the symmetric
    and the antisymmetric part of :math:`J^0`, from the rule, and from the slopes of φ. The scheme
    multiplies a mode by :math:`R(\mu\, dt)` in a step. At the step returned,

    .. math:: \left| \frac{\ln |R(\mu\, dt)|}{dt} - \operatorname{Re} \mu \right|
              \le 0.02\, (1 + |\operatorname{Re} \mu|)

    for every mode that is slower than the leak, and faster modes stay faster. It costs about 200
    products with the matrix.

    The bound is cautious, because saturated neurons feel little of the matrix. A longer step is
    often sound, and gives a `StepSizeWarning` where the run shows that it is not.

    Parameters
    ----------
    net : Network
    method : {"rk4", "euler"}

    Returns
    -------
    float
        Rounded down to two digits.

    Examples
    --------
    >>> rotation = cl.Network.from_couplings([[0, -50], [50, 0]])
    >>> dt = cl.safe_step(rotation)
    >>> dt, round(cl.max_lyapunov(rotation, 20, dt=dt).exponent, 1)
    (0.012, -1.0)
    """
    (member,) = Ensemble.of(net).members
    if net.rule != Rule() and not bounds_of(activation_of(net)).bounded:
        raise ValueError(
            "No step is safe in every state of net, since plasticity gets ever faster as unbounded "
            "rates grow. Leave dt out of the run, which then fails if its step is too long."
        )
    return safe_step_of(net, member, checks.parameter("method", method))

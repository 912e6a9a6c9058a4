"""The leading Lyapunov exponents, by repeated QR decomposition."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...errors import ChaoslibError
from ...results import Result
from ..couplings.streams import random_stream
from ..couplings.structured import SMALL
from ..engine.ensemble import Ensemble, alone
from ..engine.stepper import Stepper, quiet_overflow
from ..network import Network, changed
from ..options import RunOptions, default
from ..state import State
from .growth import (
    Growth,
    Renormaliser,
    Steps,
    measure_growth,
    restore_tangents,
    safe_interval,
    step_counts,
    warn_of_drift,
)
from .tangents import orthonormalise

#: A growth factor of fewer units of rounding than this, relative to the largest, is mostly noise.
_ROUNDING = 30


class _RoundingError(Exception):
    """A tangent vector has shrunk into the rounding of the others."""


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Result):
    """The leading Lyapunov exponents of one run.

    Attributes
    ----------
    exponents, stderr : ndarray
        Growth rates per unit time in decreasing order, and their standard errors.
    dimension : float or None
        The Kaplan-Yorke dimension. None if the exponents still sum to more than zero.
    entropy_rate : float or None
        The sum of the positive exponents. None if all those computed are positive.
    note : str
        Says why a value is None or NaN. Empty otherwise.
    q : float
        Mean squared rate, averaged over the measurement.
    state : State
        The full state at the end, with the tangent vectors.
    t, history : ndarray
        Times since the transient ended, and the running estimates, with shape (time, exponent).
    order : ndarray
        The tangent vector behind each exponent. Close exponents can swap places between the pieces
        of a run: average ``exponents[np.argsort(order)]`` over the pieces, and then sort.
    drifting : bool
        Whether any exponent is still drifting, as in `Exponent`.
    """

    exponents: Array
    stderr: Array
    dimension: float | None
    entropy_rate: float | None
    note: str
    q: float
    state: State = field(repr=False)
    t: Array | None = None
    history: Array | None = None
    order: Array | None = None
    drifting: bool = False

    axes: ClassVar = {
        "exponents": ("index",),
        "stderr": ("index",),
        "order": ("index",),
        "t": ("time",),
        "history": ("time", "index"),
    }
    kept: ClassVar = ("exponents",)


def _dense_changes(ensemble: Ensemble) -> bool:
    """Tell whether each δL may be an N × N array."""
    return ensemble.couplings.dense or ensemble.net.n <= SMALL


def _geometry(exponents: Array, complete: bool) -> tuple[float | None, float | None, str]:
    """Return the dimension, the entropy rate, and a note if either is missing."""
    sums = np.concatenate([[0.0], exponents.cumsum()])
    count = len(exponents)
    dimension: float | None = float(count) if complete else None
    if sums[-1] < 0:
        whole = int(np.flatnonzero(sums >= 0)[-1])
        dimension = whole + float(sums[whole] / abs(exponents[whole]))
    entropy = float(exponents[exponents > 0].sum()) if complete or exponents[-1] <= 0 else None
    if dimension is not None:
        return dimension, entropy, ""
    missing = "dimension" if entropy is not None else "dimension and the entropy rate"
    return None, entropy, f"{count} exponents are too few for the {missing}: increase count."


def _summarise(growth: Growth, index: int, complete: bool, state: State) -> Spectrum:
    order = np.argsort(-growth.rates(index), kind="stable")
    exponents = growth.rates(index)[order]
    # The dimension jumps where the largest exponent is zero, so its last digits must not decide.
    neutral = np.logical_and.accumulate(np.abs(exponents) <= growth.resolutions(index)[order])
    return Spectrum(
        exponents,
        growth.errors(index)[order],
        *_geometry(np.where(neutral, 0.0, exponents), complete),
        q=float(growth.q[index]),
        state=state,
        t=growth.times.cumsum(),
        history=growth.history(index)[:, order],
        order=order,
        drifting=growth.drifting(index),
    )


@quiet_overflow
def lyapunov_spectrum_ensemble(
    ensemble: Ensemble, options: RunOptions, *, count: int, duration: float, transient: float
) -> list[Spectrum | ChaoslibError]:
    """Run `lyapunov_spectrum` for every member."""
    net = ensemble.net
    count = checks.parameter("count", count)
    steps = step_counts(ensemble, duration, transient, options, every_mode=True)
    sizes = [net.n + (net.n**2 if 0 < member.tau < np.inf else 0) for member in ensemble.members]
    if count > min(sizes):
        raise ValueError(
            f"count must be at most the {min(sizes)} dimensions of the state, got {count}"
        )
    held = sizes if _dense_changes(ensemble) else [min(size, 100 * net.n) for size in sizes]
    checks.memory(
        f"Following {count:,} perturbations",
        count * (sum(held) + 5 * max(held)) * net.feedback_weights.itemsize,
        "Use a smaller count, fewer neurons or tau=0.",
    )
    try:
        return _measure(ensemble, options, steps, count, sizes, careful=False)
    except _RoundingError:
        if net.dtype == "float32" and net.matrix_free is not True and max(sizes) == net.n:
            precise = changed(net, couplings=ensemble.couplings.astype("float64"), dtype="float64")
            ensemble = replace(ensemble, net=precise)
        return _measure(ensemble, options, steps, count, sizes, careful=True)


def _perturb(stepper: Stepper, net: Network, dense: bool) -> None:
    """Start each member's tangent vectors in random directions, or where they had got to."""
    members, rows, n = stepper.state.shape
    for index in range(members):
        random = random_stream(net.seed, "perturbation")
        stepper.state[index, 1:] = random.standard_normal((rows - 1, n))
        for change in stepper.synapses.changing(index)[1:]:
            if dense:
                change.densify()[:] = random.standard_normal((n, n)) / np.sqrt(n)
            else:
                left, right = random.standard_normal((2, 1, n))
                change.append(left, right, np.full(1, n**-0.5))
    restore_tangents(stepper)


def _measure(
    ensemble: Ensemble,
    options: RunOptions,
    steps: Steps,
    count: int,
    sizes: list[int],
    careful: bool,
) -> list[Spectrum | ChaoslibError]:
    """Follow the tangent vectors. A `careful` run orthonormalises them after every step."""
    net = ensemble.net
    dense = _dense_changes(ensemble)
    stepper = Stepper(
        ensemble, steps.total, options, perturbations=count, own_threads=False, split=steps.split
    )
    _perturb(stepper, net, dense)
    radius = max(net.g, np.abs(ensemble.couplings.outer_eigenvalues).max() / 2)
    interval = 1 if careful else safe_interval(ensemble, stepper.dt, radius)
    floor = _ROUNDING * np.finfo(net.dtype).eps
    drowned = np.zeros((len(sizes), count))

    def renormalise() -> Array:
        factors = np.array(
            [
                orthonormalise(rows[1:], stepper.synapses.changing(i), dense)
                for i, rows in enumerate(stepper.state)
            ],
            float,
        )
        if stepper.steps_taken > steps.transient * steps.split:
            lost = factors < floor * np.maximum(factors.max(axis=1, keepdims=True), 1)
            lost[list(stepper.failures)] = False
            if lost.any() and not careful:
                raise _RoundingError
            drowned[lost] += 1
        return factors

    growth = measure_growth(stepper, Renormaliser(renormalise, interval), steps)
    results: list[Spectrum | ChaoslibError] = []
    for i, size in enumerate(sizes):
        # Each such step misses a few e-folds, which matters once that exceeds the standard error.
        lost = 5 * drowned[i] / growth.times.sum() > growth.errors(i)
        results.append(
            stepper.failures.get(i)
            or _without(lost, _summarise(growth, i, count == size, stepper.final_state(i)))
        )
    return results


def _without(lost: Array, found: Spectrum) -> Spectrum:
    """Blank out the exponents of lost tangent vectors, which are only upper bounds."""
    if not lost.any():
        return found
    first = int(lost[found.order].argmax())
    note = (
        f"The lowest {len(lost) - first} exponents are below {found.exponents[first]:.3g}, but a "
        "single step shrinks their directions into rounding. Use float64 or a shorter dt."
    )
    blank = np.where(np.arange(len(lost)) < first, 0, np.nan)
    known = found.dimension is not None and found.dimension < first
    return replace(
        found,
        exponents=found.exponents + blank,
        stderr=found.stderr + blank,
        history=found.history + blank,
        dimension=found.dimension if known else None,
        note=f"{found.note} {note}".strip(),
    )


def lyapunov_spectrum(
    net: Network,
    count: int,
    duration: float,
    transient: float = default(100.0),
    dt: float = default(0.1),
    method: str = default("rk4"),
    x0: ArrayLike | State | Result | None = None,
    *,
    amplitude: float = 1.0,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = default(0.0),
    noise_seed: int | None = None,
) -> Spectrum:
    r"""Measure the leading Lyapunov exponents, the attractor's dimension and its entropy rate.

    Tangent vectors are kept orthonormal by QR decomposition (Benettin et al., 1980). If m is the
    largest number of exponents with a sum of at least zero,

    .. math:: D = m + \frac{\lambda_1 + \dots + \lambda_m}{|\lambda_{m+1}|}, \qquad
              H = \sum_{\lambda_i > 0} \lambda_i.

    If the largest exponent cannot be told from zero, all such exponents count as zero in D and H.
    So a cycle has the dimension one, and a torus two.

    If a direction shrinks into rounding between two decompositions, the run starts again with one
    after every step, and in double precision if τ = 0 and the matrix is fixed. An exponent that
    even this does not resolve is NaN.

    With τ > 0 the state has N + N² dimensions, and each tangent vector holds a matrix. That is
    an N × N array beside dense couplings, and otherwise a sum of outer products.

    Parameters
    ----------
    net : Network
    count : int
        Number of exponents, at most the number of dimensions.
    duration, transient, dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed
        As in `max_lyapunov`.

    Returns
    -------
    Spectrum

    Examples
    --------
    >>> net = cl.Network.from_couplings([[0.5, 0.0], [1.0, -0.5]])
    >>> cl.lyapunov_spectrum(net, 2, 50).exponents.round(3).tolist()
    [-0.5, -1.5]
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    result = alone(
        lyapunov_spectrum_ensemble,
        net,
        options,
        count=count,
        duration=duration,
        transient=transient,
    )
    warn_of_drift(result)
    return result

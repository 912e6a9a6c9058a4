"""FORCE learning: recursive least squares while the output is fed back."""

import math
import reprlib
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from .._runtime.threads import blas_threads
from ..checks import Array
from ..dynamics.couplings.labels import in_order, labels_of
from ..dynamics.couplings.matrix_free import warn_of_another_matrix
from ..dynamics.engine.ensemble import Ensemble, alone
from ..dynamics.engine.stepper import quiet_overflow
from ..dynamics.network import Network
from ..dynamics.options import RunOptions, default, left_out
from ..dynamics.state import State
from ..errors import ChaoslibError
from ..results import Result
from .least_squares import InverseCorrelation
from .readout import Readout, readouts_of
from .runner import Reservoir
from .subspace import Span
from .targets import as_target, training_steps
from .training import SCALARS, going_on


def _check_resume(resume: Any, weights: Any, x0: Any, alpha: float) -> None:
    if not isinstance(resume, Readout) or resume.learner is None:
        raise TypeError(f"resume must be a result of force, got {reprlib.repr(resume)}")
    if weights is not None or x0 is not None:
        raise ValueError("resume brings its own state and weights: leave out x0 and weights")
    if alpha not in (1.0, resume.learner.alpha):
        raise ValueError(
            f"resume keeps its alpha = {resume.learner.alpha:g}, got alpha = {alpha:g}"
        )


def inherited(resume: Any) -> dict[str, Any]:
    """Return the defaults that `force` takes from `resume`, for a sweep to record."""
    if not isinstance(resume, Readout) or resume.settings is None or resume.learner is None:
        return {}
    own = {"alpha": resume.learner.alpha, "update_every": resume.update_every}
    return own | {name: getattr(resume.settings, name) for name in SCALARS}


def _train(
    reservoir: Reservoir,
    learners: list[Span | InverseCorrelation],
    target: Array,
    update_every: int,
    earlier_steps: int,
) -> list[InverseCorrelation]:
    """Run FORCE: `eq-rls` changes the weights, while `eq-force` feeds the output back."""
    one_thread = blas_threads() == 1
    for step, y in enumerate(target):
        z = reservoir.read(step)
        if (earlier_steps + step) % update_every == 0:
            for member, learner in enumerate(learners):
                if isinstance(learner, Span) and learner.outgrown:
                    learner = learners[member] = learner.in_neurons()
                try:
                    p_phi = learner.update(reservoir.rates[member], one_thread)
                    reservoir.weights[member] -= (z[member] - y)[:, None] * p_phi
                except FloatingPointError:
                    reservoir.stepper.check()  # A state that blew up is the better explanation.
                    reservoir.stepper.fail(member, "P is no longer positive", "Use a larger alpha.")
        reservoir.advance(z)
    return [each.in_neurons() if isinstance(each, Span) else each for each in learners]


def _resumed_weights(resume: Readout, n: int, outputs: int, flat: bool) -> Array:
    if len(resume.weights) != n or resume.weights.size != n * outputs:
        raise ValueError(
            f"resume has weights of shape {resume.weights.shape}, but net has {n} neurons and "
            f"target {outputs} outputs"
        )
    return resume.weights.reshape(-1 if flat else (n, -1))


def _start_from(weights: Any, reservoir: Reservoir, net: Network) -> None:
    warn_of_another_matrix(net.couplings, reservoir.stepper.start)
    weights = in_order("weights", weights, net.labels)
    weights = in_order("weights", weights, reservoir.output_names, axis=1)
    shape = (net.n,) if reservoir.flat else (net.n, reservoir.weights.shape[1])
    reservoir.weights[:] = checks.shaped_array("weights", weights, shape).T


@quiet_overflow
def force_ensemble(
    ensemble: Ensemble,
    options: RunOptions,
    *,
    target: Any,
    train_steps: int | None,
    alpha: float,
    update_every: int,
    weights: Any,
    resume: Any,
    transient: float,
) -> list[Readout | ChaoslibError]:
    """Run `force` for every member."""
    n = ensemble.net.n
    alpha = checks.parameter("alpha", alpha)
    names = labels_of(target, 1)
    earlier_steps = 0
    if resume is not None:
        _check_resume(resume, weights, options.x0, alpha)
        options = going_on(options, resume)
        earlier_steps = resume.trained_steps
        names = resume.output_names or names
        if left_out(update_every):
            update_every = resume.update_every or update_every
    target, flat = as_target(in_order("target", target, names, axis=1), resume is not None)
    train_steps = training_steps(train_steps, target)
    update_every = checks.parameter("update_every", update_every)
    updates = math.ceil(train_steps / update_every)
    size = InverseCorrelation.size(n, updates, len(ensemble.members))
    checks.memory(f"The matrix P of {n:,} neurons", size, "Use fewer neurons or fewer updates.")

    learners: list[Span | InverseCorrelation]
    if resume is None:
        kind = Span if ensemble.net.dtype == "float32" else InverseCorrelation
        learners = [kind(n, alpha, updates) for _ in ensemble.members]
    else:
        weights = _resumed_weights(resume, n, target.shape[1], flat)
        learners = [resume.learner.continued(updates) for _ in ensemble.members]
    reservoir = Reservoir(
        ensemble,
        options,
        target.shape,
        feedback=True,
        flat=flat,
        output_names=names,
        transient=transient,
    )
    if weights is not None:
        _start_from(weights, reservoir, ensemble.net)

    reservoir.settle()
    trained = _train(reservoir, learners, target[:train_steps], update_every, earlier_steps)
    reservoir.run(range(train_steps, len(target)))

    results = readouts_of(reservoir, target, train_steps)
    progress = {"trained_steps": earlier_steps + train_steps, "update_every": update_every}
    return [
        replace(result, learner=learner, **progress) if isinstance(result, Readout) else result
        for result, learner in zip(results, trained, strict=True)
    ]


def force(
    net: Network,
    target: ArrayLike,
    train_steps: int | None = None,
    dt: float = default(0.1),
    alpha: float = 1.0,
    x0: ArrayLike | State | Result | None = None,
    *,
    update_every: int = default(1),
    weights: ArrayLike | None = None,
    method: str = default("euler"),
    transient: float = 0.0,
    amplitude: float = 1.0,
    resume: Readout | None = None,
    inputs: ArrayLike | None = None,
    input_weights: ArrayLike | None = None,
    noise: float = default(0.0),
    noise_seed: int | None = None,
) -> Readout:
    r"""Train a readout by FORCE (Sussillo and Abbott, 2009), with the output fed back.

    Each step reads the rates :math:`\phi` and the target y, computes :math:`z = w^\top \phi`,
    updates

    .. math:: P \leftarrow P - \frac{P \phi \phi^\top P}{1 + \phi^\top P \phi}, \qquad
              w \leftarrow w - (z - y)\, P \phi,

    and advances x with the current :math:`\delta U z` in place of the rule's :math:`\delta U q`.
    That current is not filtered by τ. Hebbian and homeostatic terms act as in `simulate`. Outputs
    after the first are fed back through their own Gaussian vectors, drawn from the network's seed.

    P is stored as one vector for each update, and from N/2 updates on as an N × N matrix. A float32
    network is faster: it keeps P within the directions that its rates have visited, and leaves out
    those that hold less than 0.0003 of them. That changes the error of a training by about 0.1%.

    Parameters
    ----------
    net : Network
        Its rule needs a `feedback` term for the output to reach the neurons.
    target, train_steps, dt, method, x0, amplitude, transient
        As in `fit_readout`.
    inputs, input_weights, noise, noise_seed
        As in `fit_readout`.
    alpha : float
        Regularisation: P starts as the identity divided by `alpha`.
    update_every : int
        Steps between updates.
    weights : array_like, optional
        Weights to start from. Zero by default.
    resume : Readout, optional
        An earlier result of `force`, which is not changed. Training goes on with its state, its
        weights and its P. It also supplies `dt`, `method`, `update_every`, `input_weights` and the
        noise, where these are left out.

    Returns
    -------
    Readout
        Its `train_error` is that of the output while it learns, first steps included.
        Its `closed_loop` is the trained network.

    Warns
    -----
    OpenLoopWarning
        If the network's rule has no feedback.

    Examples
    --------
    >>> target = np.sin(0.02 * np.pi * np.arange(3500))
    >>> net = cl.Network(300, 1.2, cl.feedback(1.0))
    >>> cl.force(net, target, train_steps=3000).test_error < 0.01
    True
    """
    options = RunOptions(dt, method, x0, amplitude, inputs, input_weights, noise, noise_seed)
    return alone(
        force_ensemble,
        net,
        options,
        target=target,
        train_steps=train_steps,
        alpha=alpha,
        update_every=update_every,
        weights=weights,
        resume=resume,
        transient=transient,
    )

"""The public `sweep`, which hands batches to workers and gathers what they return."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import checks
from .._runtime import notices
from ..errors import SweepWarning
from ..plasticity import Rule
from ..results import Result
from ..version import __version__
from .batch import run_batch
from .checkpoint import Checkpoint
from .dataset import to_dataset
from .dispatch import finished_batches
from .plan import declared_result, is_builtin, make_plan
from .progress import progress_bar
from .values import Record

if TYPE_CHECKING:
    import xarray


def _kept_fields(function: Callable[..., Any], keep: Any) -> tuple[str, ...] | None:
    if keep is None:
        return None
    if not isinstance(keep, Iterable):
        raise TypeError(f"keep must be a list of field names, got {keep!r}")
    names = (keep,) if isinstance(keep, str) else tuple(keep)
    result = declared_result(function)
    if isinstance(result, type) and issubclass(result, Result):
        for name in names:
            checks.choice("an entry of keep", name, tuple(result.axes))
    return names


def _check_room(record: Record, points: int) -> None:
    """Refuse a table that will not fit. Every point takes as much room in it as the largest."""
    size = sum(getattr(value, "nbytes", 0) for value in record.values.values())
    remedy = "Keep fewer arrays, record less in each, or use a coarser grid."
    checks.memory(f"The table of {points:,} points", size * points, remedy)


def _report(records: Iterable[Record], total: int) -> None:
    parts = []
    for column, verb in (("error", "failed"), ("warning", "warned")):
        if messages := [getattr(r, column) for r in records if getattr(r, column)]:
            parts.append(
                f"{len(messages)} of {total} points {verb}: see the variable {column!r}. "
                f"The first says: {messages[0]}"
            )
    if parts:
        notices.warn(" ".join(parts), SweepWarning)


def sweep(
    function: Callable[..., Any],
    rule: Callable[..., Rule] | Rule | None = None,
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    keep: Sequence[str] | None = None,
    batch_size: int = 64,
    progress: bool | None = None,
    **fixed: Any,
) -> "xarray.Dataset":
    r"""Call a function at every point of a grid of parameters.

    Networks with the same size and seed share the unit matrix :math:`W = J^0/g`, so a batch of them
    advances in one product :math:`W\, [\phi_1 \dots \phi_B]`. A point equals the same call made
    alone, up to rounding.

    Parameters
    ----------
    function : callable
        A function of the theory or the dynamics, or your own. If it has a parameter `net`, the
        network is built from `n`, `g`, `tau`, `seed`, `dtype` and `matrix_free`. With
        ``couplings=matrix`` it is built on :math:`J^0 = g \times` `matrix` instead, and `g` is one
        by default. Your own function may return numbers, strings, arrays, labelled arrays and
        results, or dicts, tuples and dataclasses of them. If it has a parameter named like one of
        the network's, it gets the network's value, and a default that differs is refused.
    rule : callable, Rule or None
        A function that makes the rule, such as `hebbian`, whose parameters can then be swept.
        Or one rule for all points.
    over : dict
        The values of each swept parameter.
    executor : concurrent.futures.Executor, optional
        Runs the batches, and is left open. By default they use the local cores.
    checkpoint : path, optional
        A file that receives each finished batch. The same call resumes from it.
    keep : sequence of str, optional
        Array fields to keep, on further dimensions. By default, `t` and `q` of `simulate` and the
        `exponents` of `lyapunov_spectrum`. Numbers and strings are always kept.
    batch_size : int
        The most points that advance together.
    progress : bool, optional
        Whether to show a progress bar. By default it is shown in a terminal or a live notebook, and
        not when a program such as Jupyter Book or nbval executes the notebook.
    **fixed
        Parameters that are the same at every point.

    Returns
    -------
    xarray.Dataset
        One dimension for each key of `over`, and one variable for each field of the result. A field
        named like a key gets the suffix ``_result``. The variables `failed`, `error` and `warning`
        give each point's status. The values of a failed point, and fields that are None, are NaN.
        The attributes record all other parameters and the releases that computed the points.

    Warns
    -----
    SweepWarning
        Once at the end, if any point failed or warned. At once, if a value cannot be kept or an
        axis repeats a value.

    Examples
    --------
    >>> grid = {"g": [0.9, 1.2], "k": [0.5, 1.2]}
    >>> table = cl.sweep(cl.solve, cl.hebbian, over=grid)
    >>> table["q"].sel(g=0.9).values.round(3).tolist()
    [0.0, 0.723]
    """
    plan = make_plan(function, rule, over, fixed)
    kept = _kept_fields(function, keep)
    batch_size = checks.integer("batch_size", batch_size, 1)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, got {executor!r}. "
            "For a Dask client, pass client.get_executor()."
        )
    progress = None if progress is None else checks.flag("progress", progress)
    store = None if checkpoint is None else Checkpoint(checkpoint, plan, kept)
    records, releases = (store.records, store.releases) if store else ({}, {})
    task = partial(run_batch, function, keep=kept)
    batches = plan.batches(records, batch_size)
    finished = finished_batches(task, batches, executor, portable=is_builtin(function))
    complained = any(record.lost for record in records.values())
    with ExitStack() as cleanup:
        if store and batches:
            cleanup.callback(store.close)
        label = getattr(function, "__name__", "sweep")
        bar = cleanup.enter_context(progress_bar(progress, len(records), len(plan.points), label))
        for batch in cleanup.enter_context(closing(finished)):
            if store:
                store.append(batch)
            _check_room(batch[0], len(plan.points))
            if batch[0].lost and not complained:
                complained = True
                notices.warn(f"{batch[0].lost} Return numbers, strings or arrays.", SweepWarning)
            records.update({record.place: record for record in batch})
            bar.update(len(batch))
    _report([records[point.place] for point in plan.points], len(records))
    used = sorted({releases.get(point.place, __version__) for point in plan.points})
    return to_dataset(plan, records, ", ".join(used))

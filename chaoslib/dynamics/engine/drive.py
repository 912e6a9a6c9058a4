"""The current that reaches a network from outside: a signal through input weights, and noise."""

import math
import zlib
from typing import Any

import numpy as np

from ... import checks
from ...checks import Array
from ..couplings.labels import Labels, in_order, labels_of, neurons_named
from ..couplings.matrices import is_sparse
from ..couplings.streams import random_stream
from ..network import Network
from ..options import RunOptions
from ..state import State, state_of
from .schemes import scheme_change

#: Noise is drawn for as many steps at a time as make about this many numbers.
_BLOCK = 2**15


def _signal(inputs: Any, steps: int, weights: Any) -> Array:
    signal = checks.real_array("inputs", inputs, booleans=True)
    if not signal.ndim:
        channels = 1 if weights is None or weights.ndim < 2 else weights.shape[1]
        return np.broadcast_to(signal.astype(float), (steps, channels))
    if signal.ndim > 2 or len(signal) != steps or not signal.size:
        raise ValueError(
            f"inputs must have shape ({steps},) or ({steps}, channels), with one row for each "
            f"step, those of the transient included, got shape {signal.shape}. One number gives a "
            "constant input."
        )
    return signal.reshape(steps, -1).astype(float)


def _weights(net: Network, given: Array | None, channels: int) -> Array:
    """Return the input weights with one row for each channel."""
    remedy = "Give inputs fewer channels, or use fewer neurons."
    checks.memory(f"input_weights for {channels:,} channels", 24 * channels * net.n, remedy)
    if given is None:
        return random_stream(net.seed, "input").standard_normal((channels, net.n))
    shape = (net.n,) if given.ndim == channels == 1 else (net.n, channels)
    weights = checks.shaped_array("input_weights", given, shape, booleans=True)
    return np.ascontiguousarray(weights.reshape(net.n, channels).T)


def _check_channels(inputs: Any, inherited: Array) -> None:
    channels = (*np.shape(inputs), 1)[1] if np.ndim(inputs) else inherited.shape[1]
    if channels != inherited.shape[1]:
        raise ValueError(
            f"inputs has {channels} channels, but the run that it goes on from had "
            f"{inherited.shape[1]}. Give input_weights for the new ones."
        )


class Drive:
    """Gives the current that is held during each step of a run. It is the same for all members."""

    def __init__(
        self, net: Network, steps: int, options: RunOptions, start: State, split: int = 1
    ) -> None:
        """Each of the `steps` is taken in `split` parts, which the methods count."""
        self._net = net
        self._split = split
        self._earlier_steps = start.steps
        self._signal: Array | None = None
        self.weights: Array | None = None
        self._start = start
        self.channels: Labels | None = None
        if options.inputs is not None:
            self._connect(options.inputs, options.input_weights, steps)
        elif options.input_weights is not None:
            raise ValueError("input_weights carry a signal to the neurons: give inputs too")
        self.noise_seed = start.noise_seed if options.noise_seed is None else options.noise_seed
        bare = options.x0 is not None and state_of(options.x0) is None
        if options.noise and bare and options.noise_seed is None:
            raise ValueError(
                "x0 holds only currents, so each such call would repeat the same noise. To go on "
                "with a run, pass its result as x0. For separate trials, give each a noise_seed."
            )
        self._seed = net.seed if self.noise_seed is None else self.noise_seed
        # A step multiplies a lone neuron's current by R. Held noise of this size then gives that
        # neuron the variance noise² at any dt, and tends to √2 noise dW as dt shrinks.
        self._size = float(options.noise)
        if self._size:
            change = float(scheme_change(np.array(-1.0), options.dt / split, options.method))
            loss = -change if split == 1 else 1 - (1 + change) ** split  # It is 1 − R.
            self._size *= math.sqrt((2 - loss) / loss)
        self._rows = max(_BLOCK // net.n, 1)
        self._drawn = -1

    def _connect(self, inputs: Any, weights: Any, steps: int) -> None:
        """Take the weights that are given, or the last run's, or those that the names ask for."""
        net, start = self._net, self._start
        if hasattr(inputs, "to_frame") and inputs.name in (net.labels or ()):
            inputs = inputs.to_frame()
        names = labels_of(inputs, 1)
        weights = in_order("input_weights", weights, net.labels)
        self.channels = names or labels_of(weights, 1)
        if weights is None:
            same = names is not None and sorted(names) == sorted(start.channels or ())
            if not same and (driven := neurons_named("inputs", names, net.labels)):
                weights = np.equal.outer(np.arange(net.n), driven)
            elif (weights := start.input_weights) is not None:
                _check_channels(inputs, weights)
                self.channels = start.channels or names
        elif not labels_of(weights, 1) and np.array_equal(weights, start.input_weights):  # type: ignore[arg-type]
            self.channels = start.channels or names
        if weights is not None:
            weights = in_order("input_weights", weights, self.channels, axis=1)
            weights = weights.toarray() if is_sparse(weights) else weights
            weights = checks.real_array("input_weights", weights, booleans=True)
        self._signal = _signal(in_order("inputs", inputs, self.channels, axis=1), steps, weights)
        self.weights = _weights(net, weights, self._signal.shape[1])
        self._wiring = zlib.crc32(self.weights.data).to_bytes(4, "little")

    def __bool__(self) -> bool:
        return self._signal is not None or self._size > 0

    def size(self) -> float:
        """Return the order of the largest current."""
        if self._signal is None or self.weights is None:
            return self._size
        return self._size + float(np.abs(self._signal).max() * np.abs(self.weights).max())

    def record(self) -> dict[str, Any]:
        """Return what a `State` remembers of the drive. The wiring outlasts a run with no input."""
        wired = self.weights is not None
        return {
            "input_weights": self.weights.T
            if self.weights is not None
            else self._start.input_weights,
            "channels": self.channels if wired else self._start.channels,
            "driven": self._signal is not None and bool(self._signal[-1].any()),
            "noisy": self._size > 0,
        }

    def last_change(self) -> int:
        """Return the step from which the signal stays at its last row."""
        if self._signal is None or not self._signal.strides[0]:
            return 0
        differs = np.any(self._signal != self._signal[-1], axis=1)
        return int(np.flatnonzero(differs).max(initial=-1) + 1) * self._split

    def last_current(self) -> Array | float:
        """Return the current of the signal's last row."""
        if self._signal is None or self.weights is None:
            return 0.0
        return np.asarray(self._signal[-1] @ self.weights)

    def currents(self, first: int, count: int) -> Array:
        """Return a row for each step from `first` on: at least one, and at most `count`."""
        if self._split == 1:
            return self._whole_steps(first, count)
        step, part = divmod(first, self._split)
        return self._whole_steps(step, 1).repeat(min(count, self._split - part, self._rows), 0)

    def _whole_steps(self, first: int, count: int) -> Array:
        block, row = divmod(self._earlier_steps + first, self._rows)
        count = min(count, self._rows - row)
        noise = self._noise(block)[row : row + count] if self._size else 0.0
        if self._signal is None or self.weights is None:
            return np.asarray(noise)
        # Channel by channel, so that the rounding does not depend on how a run is cut into pieces.
        return np.asarray(
            np.einsum("sc,cn->sn", self._signal[first : first + count], self.weights) + noise
        )

    def novelty(self, step: int) -> bytes:
        """Return what tells this step's current from one that the network's seed alone gives."""
        step //= self._split
        own_noise = str(self._seed).encode() if self._size and self._seed != self._net.seed else b""
        if self._signal is None or not self._signal[step].any():
            return own_noise
        return own_noise + self._wiring + self._signal[step].astype("<f4").tobytes()

    def _noise(self, block: int) -> Array:
        if block != self._drawn:
            random = random_stream(self._seed, "noise", block)
            self._block = self._size * random.standard_normal((self._rows, self._net.n))
            self._drawn = block
        return self._block

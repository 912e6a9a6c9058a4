"""The current that reaches a network from outside: a signal through input weights, and noise."""

import math
from typing import Any

import numpy as np

from ... import checks
from ...checks import Array
from ..labels import in_order
from ..network import Network
from .stability import scheme_rates
from .streams import random_stream

#: Noise is drawn for as many steps at a time as make about this many numbers.
_BLOCK = 2**15


def _signal(inputs: Any, steps: int) -> Array:
    signal = checks.real_array("inputs", inputs, booleans=True)
    if signal.ndim not in (1, 2) or len(signal) != steps or not signal.size:
        raise ValueError(
            f"inputs must have shape ({steps},) or ({steps}, channels), with one row for each "
            f"step, those of the transient included, got shape {signal.shape}"
        )
    return signal.reshape(steps, -1).astype(float)


def _weights(net: Network, given: Any, channels: int) -> Array:
    """Return the input weights with one row for each channel."""
    if given is None:
        return random_stream(net.seed, "input").standard_normal((channels, net.n))
    weights = checks.real_array(
        "input_weights", in_order("input_weights", given, net.labels), booleans=True
    )
    shape = (net.n,) if weights.ndim == channels == 1 else (net.n, channels)
    weights = checks.shaped_array("input_weights", weights, shape, booleans=True)
    return np.ascontiguousarray(weights.reshape(net.n, channels).T)


class Drive:
    """Gives the current that is held during each step. It is the same for all members."""

    def __init__(
        self,
        net: Network,
        steps: int,
        scheme: tuple[float, str],
        inputs: Any,
        input_weights: Any,
        noise: float,
    ) -> None:
        self._net, self._signal = net, None if inputs is None else _signal(inputs, steps)
        if self._signal is not None:
            self._weights = _weights(net, input_weights, self._signal.shape[1])
        elif input_weights is not None:
            raise ValueError("input_weights carry a signal to the neurons: give inputs too")
        # A step multiplies a lone neuron's current by R. Held noise of this size then gives that
        # neuron the variance σ² at any dt, and tends to √2 σ dW as dt shrinks.
        dt, method = scheme
        log_factor = dt * float(scheme_rates(np.array(-1.0), dt, method))
        self._size = checks.parameter("noise", noise) / math.sqrt(math.tanh(-log_factor / 2))
        self._rows, self._drawn = max(_BLOCK // net.n, 1), -1

    def __bool__(self) -> bool:
        return self._signal is not None or self._size > 0

    def current(self, step: int, earlier_steps: int) -> Array:
        """Return the current in a step of this run, which continues one of `earlier_steps`."""
        if self._signal is None:
            return self._noise(earlier_steps + step)
        current: Array = np.dot(self._signal[step], self._weights)
        if self._size:
            current += self._noise(earlier_steps + step)
        return current

    def _noise(self, step: int) -> Array:
        block, row = divmod(step, self._rows)
        if block != self._drawn:
            random = random_stream(self._net.seed, "noise", block)
            self._block = self._size * random.standard_normal((self._rows, self._net.n))
            self._drawn = block
        return np.asarray(self._block[row])

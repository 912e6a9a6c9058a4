"""The drawn lines put up with the sampling error of their points."""

import numpy as np
import pytest

from chaoslib.activation import as_activation
from chaoslib.theory import lines
from chaoslib.theory.stationary.outcomes import Turn


@pytest.mark.parametrize("offset", [-0.02, 0.0, 0.02])
def test_the_last_fold_may_fall_on_either_side_of_the_freezing_line(monkeypatch, offset):
    traced = lines.Lines(as_activation("tanh"))
    meeting, gain = traced.freezing[0]
    gains = iter([0.997, 0.986, 0.93, 0.8, 0.6, gain + offset])
    monkeypatch.setattr(lines, "first_fold", lambda *_: Turn(next(gains), 0.5))

    k, g = np.transpose(traced.lasting)

    assert np.all(np.diff(k) > 0)
    assert np.all(np.diff(g[k <= meeting]) <= 0)
    assert (meeting, gain) in traced.lasting

"""A distribution's values in arbitrary precision, by mpmath."""

from typing import Any

import mpmath as mp


def tails(model: Any, x: float, digits: int = 60) -> tuple[Any, Any, Any]:
    """Return the density, cdf and sf of a PH or ME at x."""
    n = model.order
    with mp.workdps(digits):
        whole = mp.zeros(n + 1)
        whole[:n, :n] = mp.matrix(model.T.tolist())
        for i in range(n):
            whole[i, n] = -mp.fsum(whole[i, :n])
        start = mp.matrix([[*model.alpha.tolist(), model.atom]])
        state = start * mp.expm(whole * mp.mpf(float(x)))
        return (state * whole)[n], state[n], mp.fsum(state[0, :n])

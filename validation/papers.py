"""The families of models that the source papers study."""

import numpy as np

from mapdist import MAP, PH


def nasr_map3(u: float) -> MAP:
    """Return the MAP(3) of Nasr, Charanek and Maddah (2018), section 5.1.1.

    An arrival keeps the phase with probability `u`, and else picks either other one.
    """
    moves = np.where(np.eye(3, dtype=bool), u, (1 - u) / 2)
    return MAP([[-40, 8, 0], [0, -20, 4], [0, 0.2, -1]], np.diag([32, 16, 0.8]) @ moves)


def nasr_map4(u: float) -> MAP:
    """Return the MAP(4) of Nasr, Charanek and Maddah (2018), section 5.1.2.

    An interval is Erlang(3) or exponential, and of the last one's kind with probability `u`.
    """
    D1 = np.zeros((4, 4))
    D1[2:, [0, 3]] = [[30 * u, 30 * (1 - u)], [4 * (1 - u), 4 * u]]
    return MAP(np.diag([-30, -30, -30, -4]) + np.diag([30, 30, 0], 1), D1)


def erlang_mixture(w: float) -> PH:
    """Return the balanced mixture of Ghizzawi (2016): Erlang(4) with weight `w`, else Erlang(5).

    Each branch gives half of the mean, which is 1.
    """
    return PH.hyper_erlang([w, 1 - w], [4, 5], [8 * w, 10 * (1 - w)])

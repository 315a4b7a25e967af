"""The parts that several docstrings share, and short signatures for `help`."""

import re
from types import FunctionType
from typing import TypeVar

_Public = TypeVar("_Public")

_PARTS = {
    # Parameters
    "random_state": """
random_state : int, Generator or other seed, optional
    Anything that `default_rng` takes. By default the draws are unpredictable, and
    ``np.random.seed`` does not reach them; give ``np.random`` if it should.""",
    "size": """
size : int or tuple of ints, optional
    The shape of the result. By default, one value.""",
    "path_size": """
size : int or tuple of ints, optional
    The shape of the result. The last axis runs along a path, and the others
    index independent paths. By default, one arrival.""",
    "start": """
start : {"arrival", "time"}, int or array_like, optional
    Where a path begins. "arrival" is just after a typical arrival, which makes
    the intervals stationary, and "time" is an arbitrary instant, which makes
    the counts so. An int is a phase, counted from 0, and a vector gives the
    probability of each phase, or the state of a signed model.""",
    "method": """
method : str, optional
    The algorithm; all draw the same law. The default, "auto", is exact, or
    inverts the cdf with ``|F(x) - u| <= 1e-12``, as "inversion" does. "play"
    walks the Markov chain: it has the cheapest set-up, and keeps its values
    from release to release. "count", "uniformize" and, for an acyclic PH, "cf1"
    need a Markov chain too. "hyper_feb" and "hypo_feb" draw by rejection from
    feedback-Erlang blocks (FEB), and like inversion serve signed models.""",
    "out": """
out : ndarray, optional
    A contiguous float64 array to fill and return, in C order for a process.
    `size`, if given, must be its shape.""",
    "int_out": """
out : ndarray, optional
    A contiguous int64 array to fill and return. `size`, if given, must be its
    shape.""",
    "pair_out": """
out : pair of ndarrays, optional
    A float64 and an int64 array of one shape, in C order, to fill and return.""",
    "ph_parameters": """
alpha : array_like
    The probability of starting in each phase. What it lacks of 1 is a mass at
    zero, which may also be given as one more entry; a mass of 1e-3 or less has
    to be.
T : array_like
    The sub-generator: the rates from the row's phase to the column's, with minus
    the rate of leaving each phase on the diagonal. The absorbing state is left
    out, so what a row lacks of 0 is the rate of absorption, or exit rate.""",
    "me_parameters": """
alpha : array_like
    The start vector, whose entries may be negative. What it lacks of 1 is a mass
    at zero, as for `PH`.
T : array_like
    A square matrix whose eigenvalues have negative real parts.""",
    "dph_parameters": """
alpha : array_like
    The probability of starting in each phase. What it lacks of 1 is a mass at
    zero, as for `PH`.
P : array_like
    The probabilities of a step from the row's phase to the column's. The
    absorbing state is left out, so what a row lacks of 1 is the probability of
    absorption, or exit probability.""",
    "map_parameters": """
D0 : array_like
    The rates of jumps without an arrival, from the row's phase to the column's.
    Its diagonal makes the rows of ``D0 + D1`` sum to 0.
D1 : array_like
    The rates of jumps with an arrival, those from a phase to itself included.""",
    "rap_parameters": """
H0, H1 : array_like
    Square matrices, with any signs, whose sum has rows that sum to 0. The
    eigenvalues of `H0` have negative real parts.""",
    "D": """
D : sequence, 3-d array or dict
    The matrices ``[D0, D1, ..., DK]``, or ``{0: D0, 1: D1, 100: D100}`` where few
    indices occur. ``D0`` holds the rates of jumps without an arrival, and its
    diagonal makes the rows of their sum add up to 0.""",
    "H": """
H : sequence, 3-d array or dict
    The matrices ``[H0, H1, ..., HK]``, or ``{0: H0, 1: H1, 100: H100}`` where few
    indices occur. They have any signs, and the rows of their sum add up to 0.
    The eigenvalues of ``H0`` have negative real parts.""",
    # Parameters of the fitters
    "search_state": """
random_state : int, Generator or other seed, optional
    Anything that `default_rng` takes; it picks the starts of the search.""",
    "max_iter": """
max_iter : int, optional
    The most iterations that the best start gets after the search.""",
    "progress": """
progress : bool or callable, optional
    True reports to standard error; a function is called with each line instead.""",
    # Parameters and result of the plots
    "subjects": """
model : distribution or process, optional
    Any of the nine classes. A distribution stands for independent intervals.
trace : array_like or pair of array_like, optional
    The times between arrivals, or what a batch or marked model's ``rvs`` returns.
    Give a model, a trace, or both.""",
    "band": """
band : bool, optional
    Whether to shade, beside a model and a trace, the band that 95% of the model's
    samples of that length stay wholly within. True simulates 99 such samples. The
    default takes fewer above 20,000 arrivals, which widens the band, and leaves
    it out above 2 million.
random_state : int, Generator or other seed, optional
    Anything that `default_rng` takes; it seeds what the plot draws at random.""",
    "ax": """
ax : matplotlib.axes.Axes, optional
    Where to draw; by default, on a new figure.""",
    "axes": """
matplotlib.axes.Axes
    The axes that were drawn on.""",
    # Attributes
    "distribution_attributes": """
atom : float
    The probability of exactly zero.
exits : ndarray
    The rate of absorption from each phase; for a `DPH`, its probability.
order : int
    The number of phases.""",
    # Errors
    "invalid": """
InvalidModelError
    If the parameters define no such model. The message names the entry at fault.""",
    "invalid_me": """
NegativeDensityError
    If the density is negative somewhere.
InvalidModelError
    For any other fault, or if the matrices are too ill-conditioned to tell.""",
    "invalid_rap": """
NegativeDensityError
    If a density is negative at the start or one arrival later. No finite test
    can prove such a process valid, so drawing checks the states that it meets
    too, and may raise this error.
InvalidModelError
    For any other fault, or if the matrices are too ill-conditioned to tell.""",
    "rounding": """
RoundingWarning
    If a sum that must be 0 or 1 looks rounded in print, and was repaired.""",
    # Notes
    "new_path": """
Every call starts a new path, so a loop of calls with ``size=None`` loses the
correlation. Use the model's ``stream`` method to continue one path.""",
    "continuous_law": r"""
The survival function and the density are

.. math:: P(X > x) = \alpha e^{T x} \mathbf{1}, \qquad
          f(x) = \alpha e^{T x} (-T) \mathbf{1},

for :math:`x \ge 0`, where :math:`\mathbf{1}` is a column of ones.""",
    "discrete_law": r"""
The survival function and the probabilities are

.. math:: P(X > k) = \alpha P^k \mathbf{1}, \qquad
          P(X = k + 1) = \alpha P^k (I - P) \mathbf{1},

for :math:`k \ge 0`, where :math:`\mathbf{1}` is a column of ones. So a draw is
at least 1, unless `alpha` leaves a mass at zero.""",
    # References
    "neuts_1979": """
M. F. Neuts (1979), "A versatile Markovian point process", Journal of Applied
Probability 16, 764-779.""",
    "neuts_1981": """
M. F. Neuts (1981), "Matrix-Geometric Solutions in Stochastic Models", Johns
Hopkins University Press.""",
    "latouche_ramaswami": """
G. Latouche and V. Ramaswami (1999), "Introduction to Matrix Analytic Methods in
Stochastic Modeling", ASA-SIAM.""",
    "lucantoni": """
D. M. Lucantoni (1991), "New results on the single server queue with a batch
Markovian arrival process", Stochastic Models 7(1).""",
    "he_neuts": """
Q.-M. He and M. F. Neuts (1998), "Markov chains with marked transitions",
Stochastic Processes and their Applications 74, 37-52.""",
    "asmussen_bladt": """
S. Asmussen and M. Bladt (1999), "Point processes with finite-dimensional
conditional probabilities", Stochastic Processes and their Applications 82,
127-142.""",
    "bean_nielsen": """
N. G. Bean and B. F. Nielsen (2010), "Quasi-birth-and-death processes with
rational arrival process components", Stochastic Models 26(3), 309-334.""",
    "horvath_telek": """
G. Horváth and M. Telek (2013), "Acceptance-rejection methods for generating
random variates from matrix exponential distributions and rational arrival
processes".""",
}

_SIMPLE_LAW = r"""
From the start vector :math:`v`, the joint density of the first n intervals is

.. math:: f(x_1, \dots, x_n) =
          v e^{M_0 x_1} M_1 \cdots e^{M_0 x_n} M_1 \mathbf{1},

where :math:`\mathbf{1}` is a column of ones."""
_LABELLED_LAW = r"""
From the start vector :math:`v`, the joint density of the first n intervals, and
of the indices :math:`k_i` of the arrivals that end them, is

.. math:: f(x_1, k_1, \dots, x_n, k_n) =
          v e^{M_0 x_1} M_{k_1} \cdots e^{M_0 x_n} M_{k_n} \mathbf{1},

where :math:`\mathbf{1}` is a column of ones."""
_PARTS |= {
    f"{name}_law_{letter}": law.replace("M_", f"{letter}_")
    for name, law in (("simple", _SIMPLE_LAW), ("labelled", _LABELLED_LAW))
    for letter in "DH"
}


def _expanded(match: re.Match[str]) -> str:
    return _PARTS[match[2]].replace("\n", match[1])


def documented(public: _Public) -> _Public:
    """Prepare a function, or a class and its methods, for `help`; nothing is wrapped.

    A line ``%(name)s`` of a docstring becomes the shared part of that name. Annotations are
    dropped, since NumPy's aliases print at great length; type checkers read them from the source.
    """
    members = vars(public).items() if isinstance(public, type) else ()
    for name, member in members:
        function = getattr(member, "__func__", member)
        if isinstance(function, FunctionType) and (name[0] != "_" or name.endswith("__")):
            documented(function)
    if isinstance(public, FunctionType):
        public.__annotations__ = {}
    if public.__doc__:  # python -OO leaves none
        public.__doc__ = re.sub(r"(\n *)%\((\w+)\)s", _expanded, public.__doc__)
    return public

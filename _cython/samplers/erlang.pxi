# Erlang variates, by a product of uniforms or by NumPy's gamma sampler.

from libc.math cimport log
from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_standard_exponential, random_standard_gamma

cdef enum:
    # The last shape at which the product measures faster than a gamma variate. No factor is
    # below 2**-53, so the product cannot underflow while this stays below 20.
    LONGEST_PRODUCT = 3


cdef inline double erlang(bitgen_t* rng, int64_t shape) noexcept nogil:
    # An Erlang variate of rate 1.
    cdef double product = 1
    if shape == 1:
        return random_standard_exponential(rng)
    if shape > LONGEST_PRODUCT:
        return random_standard_gamma(rng, <double>shape)
    for _ in range(shape):
        product *= 1 - uniform(rng)
    return 0 - log(product)

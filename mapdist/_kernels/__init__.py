"""Compiled kernels, built from the sources in ``_cython/``."""

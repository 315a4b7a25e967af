"""Phase-type distributions and Markovian arrival processes for ``numpy.random``."""

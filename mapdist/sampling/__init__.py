"""A module for each method: a form goes in, and a compiled sampler comes out."""

"""Descriptors of a measured trace, to set beside the exact ones of a process; and its cycles."""

from mapdist.trace.cycles import Profile, profile
from mapdist.trace.descriptors import acf, idc, idi, peakedness, poissonify

__all__ = ["Profile", "acf", "idc", "idi", "peakedness", "poissonify", "profile"]

"""Goodness of fit: does a sample follow a model?"""

from mapdist.gof.report import Check, Report
from mapdist.gof.suite import validate

__all__ = ["Check", "Report", "validate"]

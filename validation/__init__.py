"""The statistical suite over every class and method: ``python -m validation``."""

"""Checked, immutable parameters, and their exact descriptors."""

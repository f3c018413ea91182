"""Loads FMUs with FMPy and steps them."""

"""Quantities, signals, metrics and messages, which every other layer uses."""

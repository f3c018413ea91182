"""Controllers and the observer. The names here are the interface for a controller of your own."""

from ipva.controllers.interface import Controller, Observation, Setup

__all__ = ["Controller", "Observation", "Setup"]

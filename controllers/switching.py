"""Skyhook and groundhook for a damper that acts on the rotor.

The classical laws compare a mass's speed with the suspension's. Here the damper's torque opposes
the rotor, which the pendulum lets turn differently from the screw, so the rotor's speed takes
the suspension's place.
"""

from __future__ import annotations

from dataclasses import dataclass

from ipva.modelica.equations import Floats


@dataclass
class Hook:
    """Full damping whenever the damper's force opposes the motion of one mass."""

    measures: tuple[str, ...]
    """The mass's speed and the rotor's."""
    direction: float
    """1 if a turning rotor means that this mass rises against the other, -1 if it sinks."""
    min_damping: float
    max_damping: float

    def command(self, time: float, measured: Floats, preview: Floats) -> float:
        opposes = self.direction * measured[0] * measured[1] >= 0
        return self.max_damping if opposes else self.min_damping


def skyhook(min_damping: float, max_damping: float) -> Hook:
    return Hook(("xs_dot", "rotor_speed"), 1.0, min_damping, max_damping)


def groundhook(min_damping: float, max_damping: float) -> Hook:
    return Hook(("xus_dot", "rotor_speed"), -1.0, min_damping, max_damping)

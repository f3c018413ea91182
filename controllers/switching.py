"""Skyhook and groundhook for a damper that acts on the rotor.

The classical laws compare a mass's speed with the suspension's. Here the damper's torque opposes
the rotor, which the pendulum lets turn differently from the screw, so the rotor's speed takes
the suspension's place. Behind a rectifier it turns one way, and the classical laws apply.
"""

from dataclasses import dataclass

from ipva.modelica.equations import Floats


@dataclass
class SwitchingLaw:
    """Full damping whenever the damper's force opposes the motion of one mass."""

    is_skyhook: bool
    min_damping: float
    max_damping: float
    measures: tuple[str, ...]
    """The speeds of body and wheel, and the rotor's if it tells the damper's direction."""
    gearing: float = 0.0
    """Positive if the rotor turns forwards as the suspension extends. A gear may reverse it."""

    def reset(self) -> None:
        self.gearing = 0.0

    def command(self, time: float, measured: Floats, preview: Floats) -> float:
        body, wheel, *rotor = measured.tolist()
        speed = rotor[0] if rotor else body - wheel
        self.gearing += (body - wheel) * speed
        extension = speed if self.gearing >= 0 else -speed
        opposes = (body if self.is_skyhook else -wheel) * extension >= 0
        return self.max_damping if opposes else self.min_damping

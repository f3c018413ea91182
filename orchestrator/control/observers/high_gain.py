"""The paper's extended high-gain observer."""

from typing import Literal

from pydantic import Field

from ipva.controllers.observer import HighGainObserver, sensors
from ipva.modelica.equations import Variable
from ipva.modelica.errors import quoted
from ipva.orchestrator.basics.fields import Metres, Radians, Seconds, Section
from ipva.orchestrator.basics.findings import Findings
from ipva.orchestrator.basics.signals import RESOLVING_STEP
from ipva.orchestrator.control.observers.base import Observer
from ipva.orchestrator.control.rig import Rig

_PAPER_SENSORS = 3


class SensorNoise(Section):
    angle: Radians = Field(default=0.0, ge=0)
    """Standard deviation, in rad."""
    position: Metres = Field(default=0.0, ge=0)
    """Standard deviation, in m."""


class HighGain(Observer):
    kind: Literal["hgo"] = "hgo"
    epsilon: Seconds | None = Field(default=None, gt=0, le=1)
    """The observer's time constant, in s. By default 0.8 steps."""
    noise: SensorNoise = SensorNoise()

    @property
    def is_random(self) -> bool:
        return bool(self.noise.angle or self.noise.position)

    def check(self, rig: Rig, findings: Findings) -> list[Variable]:
        wanted = sensors(rig.reduced[0].model)
        if len(wanted) > _PAPER_SENSORS:
            listed = quoted(sensor.name for sensor in wanted)
            findings.notes.append(f"The observer assumes a sensor for each of {listed}.")
        if rig.step > RESOLVING_STEP:
            findings.notes.append(
                "The observer needs a step of 2 ms or less to estimate the road well."
            )
        return wanted

    def try_model(self, rig: Rig) -> None:
        _ = rig.reduced[0].short_motion

    def build(self, rig: Rig) -> HighGainObserver:
        return HighGainObserver(*rig.reduced, rig.step, self.epsilon or 0.8 * rig.step)

    def deviation(self, sensor: Variable) -> float:
        return self.noise.angle if sensor.unit == "rad" else self.noise.position

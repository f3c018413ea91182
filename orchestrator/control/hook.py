"""Skyhook and groundhook."""

from typing import Literal

from ipva.controllers.switching import SwitchingLaw
from ipva.modelica.equations import Variable
from ipva.orchestrator.basics.findings import Findings
from ipva.orchestrator.control.base import SemiActive
from ipva.orchestrator.control.rig import Rig
from ipva.orchestrator.plants.rehearsal import rotor_follows_stroke

_SPEEDS = ("xs_dot", "xus_dot")


class Hook(SemiActive):
    kind: Literal["skyhook", "groundhook"]

    def check(self, rig: Rig, findings: Findings) -> list[Variable]:
        return [Variable(name, "m/s") for name in _SPEEDS]

    def build(self, rig: Rig) -> SwitchingLaw:
        by_rotor = rotor_follows_stroke(rig.plant, rig.rest, rig.step, self.bounds[1])
        measures = _SPEEDS + ("rotor_speed",) * by_rotor
        return SwitchingLaw(self.kind == "skyhook", *self.bounds, measures)

    def notes(self, rig: Rig) -> list[str]:
        why = "does not turn with it" if rig.plant.has("rotor_speed") else "is not measured"
        note = f"The controller goes by the suspension's speed, since the rotor {why}."
        return [note] if rig.law and rig.law.measures == _SPEEDS else []

"""What every kind of observer has."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from ipva.controllers.interface import Estimator
from ipva.modelica.equations import Variable
from ipva.orchestrator.basics.fields import Section
from ipva.orchestrator.basics.findings import Findings

if TYPE_CHECKING:
    from ipva.orchestrator.control.rig import Rig


class Observer(Section):
    @property
    @abstractmethod
    def is_random(self) -> bool: ...

    @abstractmethod
    def check(self, rig: Rig, findings: Findings) -> list[Variable]:
        """Returns what it has to measure."""

    @abstractmethod
    def try_model(self, rig: Rig) -> None:
        """Raises `InputError` where `build` would, and compiles nothing."""

    @abstractmethod
    def build(self, rig: Rig) -> Estimator: ...

    @abstractmethod
    def deviation(self, sensor: Variable) -> float:
        """Of that sensor's noise."""

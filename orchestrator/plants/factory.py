"""Builds the plant that a scenario names, and starts instances of it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ipva.fmus.builtin import build_fmu
from ipva.orchestrator.plants.archive import runnable_interface, unpack
from ipva.orchestrator.plants.catalogue import Catalogue, catalogue_of
from ipva.orchestrator.plants.cosimulation import CoSimulation, Slave
from ipva.orchestrator.plants.coupled import Chain
from ipva.orchestrator.plants.fmu import Fmu, load_fmu
from ipva.orchestrator.plants.plant import Plant, Port, Wiring
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.quantities import factor
from ipva.orchestrator.signals import INPUTS, OUTPUTS


class PlantFactory:
    def __init__(self, settings: schema.Plant) -> None:
        self._settings = settings
        self.catalogue: Catalogue = catalogue_of(settings)
        source, file = self.catalogue.source, self.catalogue.file
        self._engine: Fmu | Chain
        if source and settings.coupling == "components":
            self._engine = Chain(source)
            return
        interface: str | None
        if file:
            folder, interface = unpack(file), runnable_interface(file, settings.wanted_interface)
        else:
            assert source
            folder, interface = build_fmu(source), settings.wanted_interface
        self._is_cosimulation = interface == "cosimulation"
        self._engine = load_fmu(folder, self._is_cosimulation, str(file or self.catalogue.name))

    def has(self, name: str) -> bool:
        return self._settings.signals.get(name, name) in self.catalogue.readable

    def signals(self) -> list[str]:
        """Those of ours that the plant has, and then its other outputs."""
        taken = {*OUTPUTS, *self._settings.signals.values(), "time", *INPUTS}
        others = [name for name in self.catalogue.outputs if name not in taken]
        return [name for name in OUTPUTS if self.has(name)] + others

    def port(self, name: str, unit: str = "") -> Port:
        theirs = self._settings.signals.get(name, name)
        given = (self.catalogue.inputs | self.catalogue.readable)[theirs].unit
        wanted = unit or (INPUTS | OUTPUTS).get(name, "")
        return Port(
            self._engine.reference(theirs), factor(given, wanted) if given and wanted else 1.0
        )

    @contextmanager
    def started(self, wiring: Wiring, damping: float) -> Iterator[Plant]:
        """At rest, on a road of height zero."""
        values = self.catalogue.settable(self._settings.parameters)
        for name, value in (("xr", 0.0), ("ce", damping)):
            values[self._settings.signals.get(name, name)] = value / self.port(name).scale
        if isinstance(self._engine, Chain):
            with self._engine.instance(values) as slave:
                yield CoSimulation(slave, wiring, damping)
            return
        with self._engine.instance(values):
            if self._is_cosimulation:
                yield CoSimulation(Slave.of(self._engine, wiring.step), wiring, damping)
            else:
                from ipva.orchestrator.plants.exchange import ModelExchange

                yield ModelExchange(self._engine, wiring, damping)

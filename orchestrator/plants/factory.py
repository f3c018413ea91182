"""Builds the plant that a scenario names, and starts instances of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

from ipva.fmus.builtin import build_fmu, equations_of
from ipva.orchestrator.plants.archive import pieces_of, runnable_interface, unpack
from ipva.orchestrator.plants.catalogue import Catalogue, catalogue_of
from ipva.orchestrator.plants.cosimulation import CoSimulation, Slave
from ipva.orchestrator.plants.coupled import Chain
from ipva.orchestrator.plants.fmu import Fmu, load_fmu
from ipva.orchestrator.plants.isolation import Result, isolated
from ipva.orchestrator.plants.plant import Plant, Port, Wiring
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.scenario.command import command_of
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
        scale, offset = self.catalogue.conversion(theirs, unit or (INPUTS | OUTPUTS).get(name, ""))
        engine = self._engine
        is_single = isinstance(engine, Fmu) and engine.variables[theirs].type == "Float32"
        return Port(engine.reference(theirs), scale, offset, is_single)

    @cached_property
    def command(self) -> Port | None:
        command = command_of(self._settings, self.catalogue)
        return self.port("ce", command.unit) if command else None

    @property
    def is_fmu_file(self) -> bool:
        return self._settings.fmu is not None

    @property
    def may_settle(self) -> bool:
        """Not a model that follows a plan in time, which a late start would shift."""
        if not self.catalogue.source:
            return True
        dynamics = equations_of(self.catalogue.source).dynamics
        return not any(dynamics.jac_sparsity(output, 0).nnz() for output in (0, 1))

    def pieces(self, step: float) -> int:
        assert isinstance(self._engine, Fmu)
        return pieces_of(self._engine.description, step) if self._is_cosimulation else 1

    def isolated(self, work: Callable[[], Result]) -> Result:
        """For any work that starts an instance."""
        return isolated(work) if self.catalogue.file else work()

    @contextmanager
    def started(self, wiring: Wiring, damping: float) -> Iterator[Plant]:
        """On a road of height zero."""
        values = self.catalogue.settable(self._settings.parameters)
        for name, port, value in (("xr", wiring.road, 0.0), ("ce", wiring.damping, damping)):
            if port:
                values[self._settings.signals.get(name, name)] = (value - port.offset) / port.scale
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

"""The closed loop of one run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ipva.controllers.interface import ControlLaw
from ipva.modelica.equations import Floats, names
from ipva.modelica.errors import RunError
from ipva.orchestrator.plants.fmu import logged_warnings
from ipva.orchestrator.plants.plant import Chunk, Plant, Port, Wiring, by_sample, drive
from ipva.orchestrator.roads.measured import load_profile
from ipva.orchestrator.roads.sources import Stream, generator, heights
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.signals import BASIC, LEDGER, RESOLVING_STEP, TYRE_HEAT
from ipva.orchestrator.simulation import needs
from ipva.orchestrator.simulation.recorder import Recorder
from ipva.orchestrator.simulation.rig import Rig
from ipva.orchestrator.simulation.tally import Tally
from ipva.orchestrator.simulation.terrain import Terrain, shares_of_signals, shares_of_states

_CHUNK_STEPS = 16_000


@dataclass(frozen=True)
class Outcome:
    metrics: dict[str, float]
    warnings: list[str]
    recorder: Recorder | None


def simulate(rig: Rig, run: int, record: bool = False) -> Outcome:
    return rig.plant.isolated(_Loop(rig, run, record).run)


class _Loop:
    """A row of values holds the signals for the metrics, then the sensors', then the law's."""

    def __init__(self, rig: Rig, run: int, record: bool) -> None:
        self.rig, self.settings, self.observer = rig, rig.settings, rig.observer
        self.law, self.preview = rig.fresh_law(), rig.fresh_preview(run)
        self.road = heights(self.settings.road, rig.step, self.settings.simulation.seed, run)
        self.safe_damping = self.settings.controller.bounds[1]
        self.recorder = Recorder(rig.step, rig.steps) if record else None

        wanted = [*BASIC, *([] if rig.plant.has("energy_delivered") else ["power_delivered"])]
        wanted += ["xus"] if rig.predictive else []
        self.signals = rig.plant.signals() if record else list(filter(rig.plant.has, wanted))
        sensors = self.observer.sensors if self.observer else []
        self.sensed = slice(len(self.signals), len(self.signals) + len(sensors))
        measures = self.law.measures if self.law else ()
        self.estimated: list[int] | None = None
        if self.observer and needs.uses_estimate(self.settings):
            self.estimated, measures = (
                [self.observer.estimated.index(name) for name in measures],
                (),
            )
        self.names = [*self.signals, *(sensor.name for sensor in sensors), *measures]

        noise = (needs.observer_of(self.settings) or schema.Observer()).noise
        self.noise = np.array([noise.angle if s.unit == "rad" else noise.position for s in sensors])
        self.random = generator(self.settings.simulation.seed, run, Stream.SENSORS)
        self.estimate: Floats = np.zeros(1)

        # The signals come by our names, and the states by those of the controller's model.
        states = [sensor.name for sensor in sensors] + list(measures if rig.predictive else ())
        self.is_state = [False] * len(self.signals) + [True] * len(states)
        self.is_state += [False] * (len(self.names) - len(self.is_state))
        self.wiring, self.terrain = self._wiring(), self._terrain(states)

    def run(self) -> Outcome:
        rig, factory, columns = self.rig, self.rig.plant, self.wiring.columns
        accounts = [name for name in (*LEDGER, TYRE_HEAT) if factory.has(name)]
        ledger = [factory.port(name) for name in accounts]
        with factory.started(self.wiring, self.safe_damping) as plant:
            if rig.rest.steps:
                drive(plant, np.zeros(rig.rest.steps + 1), len(columns), self.safe_damping)
            opening = plant.read(ledger)
            self.latest = plant.read(columns)
            if self.observer:
                self.estimate = self.observer.start(self._sense(self.latest), self.safe_damping)
            weight = abs(rig.rest.static("tyre_load"))
            if factory.has("static_load"):
                weight = plant.read([factory.port("static_load")])[0]
            is_resolved = rig.step <= RESOLVING_STEP and not self.settings.road.hold
            self.tally = Tally(self.signals, rig.step, weight, rig.rest.carried, is_resolved)
            for chunk in self._chunks():
                self._run_chunk(plant, chunk)
            changes = (plant.read(ledger) - opening).tolist()
            warnings = logged_warnings()
        metrics = self.tally.metrics(dict(zip(accounts, changes, strict=True)))
        if rig.predictive:
            metrics["objective"] = self._objective(metrics)
        return Outcome(metrics, warnings, self.recorder)

    def _wiring(self) -> Wiring:
        rig, is_held = self.rig, self.settings.road.hold
        columns = list(map(self._port, self.names, self.is_state))
        jumping = {"acc", "power", "power_delivered", *(["tyre_load"] if is_held else [])}
        jumps = [name in jumping for name in self.names]
        return Wiring(rig.plant.port("xr"), rig.plant.command, columns, jumps, rig.step, is_held)

    def _port(self, name: str, is_state: bool) -> Port:
        """A signal counts from rest, and a state from where the controller's model has it."""
        rig = self.rig
        if not is_state:
            port, static = rig.plant.port(name), rig.rest.static(name)
        else:
            model = rig.design.model
            index = names(model.states).index(name)
            port, resting = rig.plant.port(name, model.states[index].unit), model.rest[index]
            static = rig.rest.values.get(name, resting) - resting if rig.has_other_model else 0.0
        # A tyre carries the car, so a negative load at rest is counted in tension.
        sign = -1 if name == "tyre_load" and static < 0 else 1
        return replace(port, scale=sign * port.scale, offset=sign * (port.offset - static))

    def _terrain(self, states: list[str]) -> Terrain | None:
        road = self.settings.road
        if not (isinstance(road, schema.FileRoad) and (hills := load_profile(road).hills)):
            return None
        shares = shares_of_signals(self.names)
        if states:
            shares[self.is_state] = shares_of_states(
                states, self.rig.design.model, self.safe_damping
            )
        return Terrain(hills, road.speed, self.rig.step, shares)

    def _chunks(self) -> Iterator[Chunk]:
        first, per_sample = 0, self.rig.steps_per_sample
        while first < self.rig.steps:
            # A run may end within a sample.
            steps = min(per_sample, self.rig.steps - first)
            samples = min((self.rig.steps - first) // steps, math.ceil(_CHUNK_STEPS / steps))
            road = self.road(first, samples * per_sample + self.preview.steps_ahead + 1)
            values = np.empty((samples, steps + 1, len(self.names)))
            chunk = Chunk(first, road, values, np.full(samples, self.safe_damping))
            if self.terrain:
                self.terrain.load(chunk)
            self.preview.load(first, self.terrain.texture if self.terrain else road)
            yield chunk
            first += samples * steps

    def _run_chunk(self, plant: Plant, chunk: Chunk) -> None:
        plant.load(chunk)
        estimated_road = np.empty(chunk.values.shape[:2]) if self.observer else None
        if self.law:
            self._control(plant, chunk, self.law, estimated_road)
        else:
            plant.advance(0, chunk.samples, self.safe_damping)
            self._observe(chunk, slice(0, chunk.samples), estimated_road)
        self._check_finite(chunk)

        road = self._applied_road(chunk)
        if self.terrain and estimated_road is not None:
            estimated_road += self.terrain.height
        self.tally.add(chunk, road, estimated_road, self.terrain.rate if self.terrain else None)
        if self.recorder:
            signals = {"xr": road}
            if self.wiring.damping:
                signals["ce"] = np.broadcast_to(chunk.damping[:, None], road.shape)
            signals |= {name: chunk.values[:, :, i] for i, name in enumerate(self.signals)}
            signals |= {} if estimated_road is None else {"xr_estimate": estimated_road}
            self.recorder.add(chunk.first_step, signals)

    def _control(self, plant: Plant, chunk: Chunk, law: ControlLaw, road: Floats | None) -> None:
        durations = np.empty(chunk.samples)
        for sample in range(chunk.samples):
            time = (chunk.first_step + sample * chunk.steps_per_sample) * self.rig.step
            is_exact = self.estimated is None
            measured = (
                self.latest[self.sensed.stop :] if is_exact else self.estimate[self.estimated]
            )
            window = self.preview.window(sample, self.estimate[0])
            started = perf_counter()
            damping = law.command(time, measured, window)
            durations[sample] = perf_counter() - started
            if math.isnan(damping):
                self.tally.failures += 1
                damping = self.safe_damping
            chunk.damping[sample] = damping
            plant.advance(sample, 1, damping)
            self.latest = chunk.values[sample, -1]
            if self.terrain:
                self.latest = self.latest - self.terrain.in_values[sample, -1]
            if self.observer:
                self._observe(chunk, slice(sample, sample + 1), road)
        self.tally.solve_times.add(durations)

    def _sense(self, values: Floats) -> Floats:
        positions = values[..., self.sensed]
        if self.noise.any():
            return positions + self.noise * self.random.standard_normal(positions.shape)
        return positions

    def _observe(self, chunk: Chunk, samples: slice, road: Floats | None) -> None:
        """Runs the observer over samples that share a damping, and notes its road."""
        if not self.observer or road is None:
            return
        steps = chunk.steps_per_sample
        values = chunk.values[samples, 1:]
        if self.terrain:
            values = values - self.terrain.in_values[samples, 1:]
        positions = self._sense(values).reshape(-1, len(self.noise))
        first = chunk.first_step + samples.start * steps + 1
        time = np.arange(first, first + len(positions)) * self.rig.step
        estimates = self.observer.update(positions, chunk.damping[samples.start], time)
        road[samples, 1:] = estimates[:, 0].reshape(-1, steps)
        road[samples.start, 0] = self.estimate[0]
        road[samples.start + 1 : samples.stop, 0] = road[samples.start : samples.stop - 1, -1]
        self.estimate = estimates[-1]

    def _applied_road(self, chunk: Chunk) -> Floats:
        points = by_sample(chunk.road, chunk)
        return np.broadcast_to(points[:, :1], points.shape) if self.settings.road.hold else points

    def _check_finite(self, chunk: Chunk) -> None:
        """An FMU from another tool may return OK with a state that has blown up."""
        if chunk.values.max(initial=0) < 1e100 and chunk.values.min(initial=0) > -1e100:
            return
        sample, point, column = np.argwhere(~(np.abs(chunk.values) < 1e100))[0]
        time = (chunk.first_step + sample * chunk.steps_per_sample + point) * self.rig.step
        value = chunk.values[sample, point, column]
        raise RunError(f"at t = {time:.9g} s: {self.names[column]} diverges to {value:g}")

    def _objective(self, metrics: dict[str, float]) -> float:
        assert self.rig.predictive
        weights = self.rig.predictive.problem.weights
        terms = (
            (weights.comfort, self.tally.mean("acc")),
            (-weights.energy, metrics["power_W"]),
            (weights.handling, self.tally.mean("deflection")),
        )
        return sum(weight * value for weight, value in terms if weight)

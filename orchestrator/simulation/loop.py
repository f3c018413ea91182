"""The closed loop of one run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ipva.controllers.interface import ControlLaw
from ipva.modelica.equations import Floats
from ipva.modelica.errors import RunError
from ipva.orchestrator.plants.fmu import logged_warnings
from ipva.orchestrator.plants.plant import Chunk, Plant, Port, Wiring
from ipva.orchestrator.roads.sources import Stream, generator, heights
from ipva.orchestrator.scenario import schema
from ipva.orchestrator.signals import BASIC, LEDGER
from ipva.orchestrator.simulation import needs
from ipva.orchestrator.simulation.recorder import Recorder
from ipva.orchestrator.simulation.rig import Rig
from ipva.orchestrator.simulation.tally import Tally

_CHUNK_STEPS = 16_000


@dataclass(frozen=True)
class Outcome:
    metrics: dict[str, float]
    warnings: list[str]
    recorder: Recorder | None


def simulate(rig: Rig, run: int, record: bool = False) -> Outcome:
    return _Loop(rig, run, record).run()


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

    def run(self) -> Outcome:
        rig, factory = self.rig, self.rig.plant
        accounts = [name for name in LEDGER if factory.has(name)]
        ledger = [factory.port(name) for name in accounts]
        wiring = self._wiring()
        with factory.started(wiring, self.safe_damping) as plant:
            opening = plant.read(ledger)
            self.latest = plant.read(wiring.columns)
            if self.observer:
                self.estimate = self.observer.start(self._sense(self.latest), self.safe_damping)
            weight = (
                plant.read([factory.port("static_load")])[0] if factory.has("static_load") else 0
            )
            self.tally = Tally(self.signals, rig.step, weight)
            for chunk in self._chunks():
                self._run_chunk(plant, chunk)
            changes = (plant.read(ledger) - opening).tolist()
            warnings = logged_warnings()
        metrics = self.tally.metrics(dict(zip(accounts, changes, strict=True)))
        if rig.predictive:
            metrics["objective"] = self._objective(metrics)
        return Outcome(metrics, warnings, self.recorder)

    def _wiring(self) -> Wiring:
        factory, is_held = self.rig.plant, self.settings.road.hold
        has_model = needs.needs_model(self.settings)
        units = (
            {state.name: state.unit for state in self.rig.design.model.states} if has_model else {}
        )
        columns: list[Port] = [factory.port(name, units.get(name, "")) for name in self.names]
        jumping = {"acc", "power", "power_delivered", *(["tyre_load"] if is_held else [])}
        jumps = [name in jumping for name in self.names]
        return Wiring(
            factory.port("xr"), factory.port("ce"), columns, jumps, self.rig.step, is_held
        )

    def _chunks(self) -> Iterator[Chunk]:
        first, per_sample = 0, self.rig.steps_per_sample
        while first < self.rig.steps:
            # A run may end within a sample.
            steps = min(per_sample, self.rig.steps - first)
            samples = min((self.rig.steps - first) // steps, math.ceil(_CHUNK_STEPS / steps))
            road = self.road(first, samples * per_sample + self.preview.steps_ahead + 1)
            self.preview.load(first, road)
            values = np.empty((samples, steps + 1, len(self.names)))
            yield Chunk(first, road, values, np.full(samples, self.safe_damping))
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

        road = self._applied_road(chunk) if self.recorder or self.observer or self.law else None
        self.tally.add(chunk, road, estimated_road)
        if self.recorder and road is not None:
            signals = {"xr": road, "ce": np.broadcast_to(chunk.damping[:, None], road.shape)}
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
        positions = self._sense(chunk.values[samples, 1:]).reshape(-1, len(self.noise))
        first = chunk.first_step + samples.start * steps + 1
        time = np.arange(first, first + len(positions)) * self.rig.step
        estimates = self.observer.update(positions, chunk.damping[samples.start], time)
        road[samples, 1:] = estimates[:, 0].reshape(-1, steps)
        road[samples.start, 0] = self.estimate[0]
        road[samples.start + 1 : samples.stop, 0] = road[samples.start : samples.stop - 1, -1]
        self.estimate = estimates[-1]

    def _applied_road(self, chunk: Chunk) -> Floats:
        steps = chunk.steps_per_sample
        points = np.lib.stride_tricks.sliding_window_view(chunk.road, steps + 1)[::steps]
        points = points[: chunk.samples]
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

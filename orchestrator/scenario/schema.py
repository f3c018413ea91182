"""Every key of a scenario, with its default, its unit and its limits."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from ipva.orchestrator.scenario.fields import (
    ROAD_CLASSES,
    ClassInFile,
    Damping,
    Decibels,
    File,
    Files,
    Hertz,
    LengthUnit,
    Metres,
    Plain,
    Radians,
    RoadClass,
    Seconds,
    Section,
    Speed,
    Text,
    Whole,
)

FORMAT_VERSION = 1
PASSIVE_DAMPING = 0.225


class ModelChoice(Section):
    model: str | None = None
    """A Modelica class."""
    libraries: Files = []
    """.mo files, package folders, or folders of those."""
    redeclare: dict[str, str] = {}
    """A class for each part that is swapped: car, screw, drive or generator."""
    parameters: dict[str, Any] = {}
    """Values by Modelica name, such as `car.Ms: 300`."""


class Plant(ModelChoice):
    compiler: Literal["builtin", "openmodelica"] = "builtin"
    coupling: Literal["assembled", "components"] = "assembled"
    """`components` runs one FMU for each part."""
    fmu: File | None = None
    """An FMU from any tool, in place of a model."""
    signals: dict[str, str] = {}
    """The plant's name for each of our signals that it calls otherwise."""
    interface: Literal["cosimulation", "model_exchange"] | None = None
    """By default co-simulation, if the FMU has it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.fmu and (self.model or self.redeclare or self.compiler != "builtin"):
            raise ValueError(
                "`fmu` is already compiled; remove `model`, `redeclare` and `compiler`"
            )
        if self.coupling == "components" and (self.fmu or self.compiler != "builtin"):
            raise ValueError("`coupling: components` needs the built-in compiler; use `assembled`")
        if self.coupling == "components" and (self.interface or self.signals):
            raise ValueError("`coupling: components` sets `interface` and `signals`; remove them")
        return self

    @property
    def wanted_interface(self) -> str | None:
        """None leaves the choice to what an FMU file offers."""
        return self.interface or (None if self.fmu else "cosimulation")


class Roughness(Section):
    road_class: RoadClass | None = Field(default=None, alias="class")
    """ISO 8608 class. C unless `roughness` is given."""
    roughness: Metres | None = Field(default=None, gt=0, le=1)
    """G_r, in place of a class."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if self.road_class and self.roughness:
            raise ValueError("`class` and `roughness` both set the roughness; keep one")
        return self

    @property
    def coefficient(self) -> float:
        """G_r = π·Gd(n₀)·n₀², with Gd(n₀) = 16e-6 m³ for class A and n₀ = 0.1 cycle/m."""
        steps = ROAD_CLASSES.index(self.road_class or "C")
        return self.roughness or math.pi * 16e-6 * 4**steps * 0.1**2


class Road(Section):
    speed: Speed = Field(default=26.8224, gt=0, le=200)
    """m/s"""
    hold: bool = False
    """Keeps the road flat over each control sample."""


class RandomRoad(Roughness, Road):
    kind: Literal["iso8608"] = "iso8608"


class BumpRoad(Road):
    kind: Literal["bump"] = "bump"
    height: Metres = 0.05
    """m; negative for a dip."""
    length: Metres = Field(default=2.0, gt=0)
    """m"""
    start: Metres = Field(default=5.0, ge=0)
    """Distance to the bump, in m."""


class SineRoad(Road):
    kind: Literal["sine"] = "sine"
    amplitude: Metres = 0.01
    """m"""
    wavelength: Metres | None = Field(default=None, gt=0)
    """m; 10 unless `frequency` is given."""
    frequency: Hertz | None = Field(default=None, gt=0)
    """Hz, in place of a wavelength."""

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if self.wavelength and self.frequency:
            raise ValueError("`wavelength` and `frequency` both set the period; keep one")
        return self


class FileRoad(Road):
    kind: Literal["file"] = "file"
    path: File
    """A text, xlsx, MATLAB, ERD or OpenCRG file."""
    first: Metres | None = Field(default=None, alias="from")
    """Where the stretch to drive on begins, by the file's own distances, in m."""
    last: Metres | None = Field(default=None, alias="to")
    """Where it ends, in m."""
    spacing: Metres | None = Field(default=None, gt=0)
    """The distance between the points of a file that has heights alone, in m."""
    detrend: bool = True
    """Whether the car arrives on the least-squares line, or on the level, where both fit."""
    contact_patch: Metres = Field(default=0.0, ge=0, le=2)
    """Length of a moving average, in m."""
    offset: Metres | None = None
    """For a surface, the distance to the left of the reference line, in m."""
    track: Whole | str | None = None
    """The column of heights, by name or counted from 1."""
    along: Whole | str | None = None
    """The column of distance or time, by name or counted from 1."""
    along_unit: LengthUnit | Literal["s", "ms"] | None = None
    """Overrides the header. A unit of time makes the column a time."""
    height_unit: LengthUnit | None = None
    """Overrides the header."""
    max_gap: Metres | None = Field(default=None, gt=0)
    """The longest stretch without heights to bridge with a line, in m."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it open."""
    sheet: Text | None = None
    """The worksheet of an xlsx file, or the table of a Modelica or MATLAB file."""

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if self.first is not None and self.last is not None and self.first >= self.last:
            raise ValueError("`from` is not before `to`; swap or correct them")
        if self.spacing and (self.along is not None or self.along_unit):
            raise ValueError("`spacing` is for a file without distances; remove it or `along`")
        return self


class NoPreview(Section):
    kind: Literal["none"] = "none"


class PerfectPreview(Section):
    kind: Literal["perfect"] = "perfect"


class NoisyPreview(Section):
    kind: Literal["noisy"] = "noisy"
    snr: Decibels = Field(default=20.0, ge=-40, le=200)
    """dB"""


class EstimatedPreview(Section):
    kind: Literal["lrde"] = "lrde"


RoadPreview = PerfectPreview | NoisyPreview | EstimatedPreview


class Weights(Section):
    comfort: Plain = Field(default=0.0, ge=0)
    energy: Plain = Field(default=0.0, ge=0)
    handling: Plain = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _some_aim(self) -> Self:
        if not (self.comfort or self.energy or self.handling):
            raise ValueError("all weights are zero; give at least one a value")
        return self


class Controller(ModelChoice):
    sample_time: Seconds = Field(default=0.01, gt=0, le=1)
    """s"""
    design_road: Roughness | None = None
    """The road that linearisation, terminal cost and preview noise assume."""


class Passive(Controller):
    kind: Literal["passive"] = "passive"
    damping: Damping = PASSIVE_DAMPING
    """N·m·s/rad. A plant may declare another unit and default for its `ce`."""

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.damping), float(self.damping)


class SemiActive(Controller):
    min_damping: Damping = 0.0
    """N·m·s/rad, or the plant's unit."""
    max_damping: Damping = PASSIVE_DAMPING
    """N·m·s/rad, or the plant's unit."""
    state: Literal["exact", "estimated"] = "exact"
    """`estimated` feeds the controller from the observer."""

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.min_damping), float(self.max_damping)


class Hook(SemiActive):
    kind: Literal["skyhook", "groundhook"]


class Previewing(SemiActive):
    horizon: Whole = Field(default=15, ge=1, le=1000)
    """Samples."""


class Mpc(Previewing):
    kind: Literal["nmpc", "slmpc"]
    weights: Weights = Weights(energy=1.0)
    """The paper's α1, α2 and α3. One that is left out is 0."""
    preview: RoadPreview = Field(default=PerfectPreview(), discriminator="kind")
    solver: Literal["fast", "ipopt"] = "fast"
    cost: Literal["integrated", "sampled"] = "integrated"
    formulation: Literal["refined", "paper"] | None = None
    """By default `refined`, but `paper` with `cost: sampled`."""

    @property
    def is_refined(self) -> bool:
        return self.formulation == "refined" if self.formulation else self.cost == "integrated"


class Custom(Previewing):
    kind: Literal["python"] = "python"
    target: ClassInFile = Field(alias="class")
    """`file.py:ClassName`"""
    options: dict[str, Any] = {}
    """Passed to the class."""
    preview: RoadPreview | NoPreview = Field(default=NoPreview(), discriminator="kind")

    @property
    def file(self) -> Path:
        return Path(self.target.rpartition(":")[0])

    @property
    def class_name(self) -> str:
        return self.target.rpartition(":")[2]


class SensorNoise(Section):
    angle: Radians = Field(default=0.0, ge=0)
    """Standard deviation, in rad."""
    position: Metres = Field(default=0.0, ge=0)
    """Standard deviation, in m."""


class Observer(Section):
    kind: Literal["hgo"] = "hgo"
    epsilon: Seconds | None = Field(default=None, gt=0, le=1)
    """The observer's time constant, in s. By default 0.8 steps."""
    noise: SensorNoise = SensorNoise()


class Simulation(Section):
    duration: Seconds | None = Field(default=None, gt=0)
    """s; by default 30, or a road file's length."""
    step: Seconds = Field(default=0.001, ge=1e-6, le=0.1)
    """s"""
    runs: Whole | None = Field(default=None, ge=1, le=1_000_000)
    """By default 8, or 1 if nothing is random."""
    seed: Whole = Field(default=1, ge=0, lt=2**63)


class DesignVariables(Section):
    """The paper's dimensionless variables, within its bounds."""

    eta: Plain | None = Field(default=None, ge=0.5, le=0.9)
    """r / Rp"""
    mu_r: Plain | None = Field(default=None, ge=0.05, le=0.2)
    """m·Rp² / (Ms·R²)"""
    xi_e: Plain | None = Field(default=None, gt=0, le=1)
    """ce / (2·ω₀·Ms·R²), for the passive or the largest damping."""


class Settings(Section):
    """All that one case is, at one sweep point."""

    plant: Plant = Plant()
    road: RandomRoad | FileRoad | BumpRoad | SineRoad = Field(
        default=RandomRoad(), discriminator="kind"
    )
    controller: Passive | Hook | Mpc | Custom = Field(default=Passive(), discriminator="kind")
    observer: Observer | None = None
    simulation: Simulation = Simulation()
    design: DesignVariables | None = None


class Range(Section):
    first: Any = Field(alias="from")
    last: Any = Field(alias="to")
    count: Whole | None = Field(default=None, ge=2, le=20_000)
    step: Any = None
    scale: Literal["linear", "log"] = "linear"


class Heading(Section):
    """The keys that belong to the study as a whole."""

    version: Literal[1] = 1
    name: Text | None = None
    description: Text | None = None
    cases: dict[Text, dict[str, Any] | None] = {}
    """Named overrides, all on the same roads. The first is the baseline."""
    sweep: dict[str, Any] = {}
    """For each dotted key a list of values, or a range."""
    pareto: list[str] = Field(default=["power_W", "acc_rms_mps2"], min_length=2)
    """The metrics of a sweep's Pareto front."""

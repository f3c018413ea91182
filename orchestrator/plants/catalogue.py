"""What a plant has, by name: found without running it, or even compiling its C."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ipva.fmus.builtin import equations_of
from ipva.fmus.openmodelica import export_with_omc
from ipva.modelica.equations import Equations, Variable
from ipva.modelica.source import ModelSource
from ipva.orchestrator.plants.archive import read_description, unpack
from ipva.orchestrator.scenario.schema import ModelChoice, Plant

_REAL_TYPES = {"Real", "Float64"}


@dataclass(frozen=True)
class Catalogue:
    name: str
    inputs: dict[str, Variable]
    outputs: dict[str, Variable]
    readable: dict[str, Variable]
    parameters: dict[str, Variable]
    """Those that a scenario can set, including the ones that need a new compilation."""
    derived: dict[str, Variable]
    source: ModelSource | None = None
    """For a model of the built-in compiler."""
    file: Path | None = None
    """For an FMU file."""
    structural: set[str] = field(default_factory=set)

    @property
    def digest(self) -> str:
        """SHA-256 of the Modelica sources, or of the FMU file."""
        if self.source:
            return self.source.digest
        assert self.file
        return hashlib.sha256(self.file.read_bytes()).hexdigest()

    def settable(self, parameters: Mapping[str, Any]) -> dict[str, float]:
        return {name: value for name, value in parameters.items() if name not in self.structural}


def catalogue_of(choice: ModelChoice, with_structure: bool = True) -> Catalogue:
    """The parameters' values must be numbers by now, unless `with_structure` is off."""
    if isinstance(choice, Plant) and choice.fmu:
        return _of_fmu(choice.fmu, unpack(choice.fmu), choice.fmu.name)
    source = _source(
        choice.model or ModelSource.model,
        tuple(choice.libraries),
        tuple(sorted(choice.redeclare.items())),
    )
    if isinstance(choice, Plant) and choice.compiler == "openmodelica":
        file = export_with_omc(source)
        return _of_fmu(file, unpack(file), source.model)
    catalogue = _of_source(source)
    structure = sorted((k, v) for k, v in choice.parameters.items() if k in catalogue.structural)
    if structure and with_structure:
        reshaped = _of_source(replace(source, structure=tuple(structure)))
        return replace(reshaped, structural=reshaped.structural | catalogue.structural)
    return catalogue


def forget_files() -> None:
    """Makes the next look-up read the Modelica files again, which the user may have edited."""
    _source.cache_clear()
    _of_source.cache_clear()


_source = lru_cache(maxsize=64)(ModelSource)


@lru_cache(maxsize=64)
def _of_source(source: ModelSource) -> Catalogue:
    equations: Equations = equations_of(source)
    return Catalogue(
        source.model,
        _by_name(equations.inputs),
        _by_name(equations.outputs),
        _by_name(equations.states + equations.internals + equations.outputs),
        _by_name(equations.parameters + equations.structural),
        _by_name(equations.derived),
        source=source,
        structural={variable.name for variable in equations.structural},
    )


@lru_cache(maxsize=16)
def _of_fmu(file: Path, folder: Path, name: str) -> Catalogue:
    groups: dict[str, dict[str, Variable]] = {
        group: {} for group in ("inputs", "outputs", "readable", "parameters", "derived")
    }
    for variable in read_description(folder, str(file)).modelVariables:
        is_real = variable.type in _REAL_TYPES
        if variable.dimensions or variable.type in {"String", "Binary", "Clock"}:
            continue
        member_of = {
            "inputs": is_real and variable.causality == "input",
            "outputs": is_real and variable.causality == "output",
            "readable": is_real,
            "parameters": variable.causality in {"parameter", "input"},
            "derived": variable.causality == "calculatedParameter",
        }
        for known_as in (variable.name, *(alias.name for alias in variable.aliases)):
            for group in (group for group, is_member in member_of.items() if is_member):
                groups[group][known_as] = _variable(known_as, variable)
    return Catalogue(name, file=file, **groups)  # type: ignore[arg-type]


def _variable(name: str, variable: Any) -> Variable:
    def attribute(key: str) -> Any:
        own = getattr(variable, key, None)
        return own if own is not None else getattr(variable.declaredType, key, None)

    def number(key: str) -> float | None:
        value = {"true": 1, "false": 0}.get(attribute(key), attribute(key))
        return None if value is None else float(value)

    kind = "Real" if variable.type == "Real" or variable.type.startswith("Float") else variable.type
    return Variable(
        name,
        attribute("unit") or "",
        variable.description or "",
        number("start") or 0.0,
        number("min"),
        number("max"),
        kind=kind,
    )


def _by_name(variables: tuple[Variable, ...]) -> dict[str, Variable]:
    return {variable.name: variable for variable in variables}

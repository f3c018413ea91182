"""What `ipva list` shows."""

from ipva.fmus.builtin import equations_of, slot_of
from ipva.fmus.export import PARTS
from ipva.modelica.frontend.flatten import definitions
from ipva.modelica.source import LIBRARY, ModelSource
from ipva.orchestrator.scenario.bundled import FOLDER, bundled_scenarios
from ipva.orchestrator.scenario.document import from_file
from ipva.orchestrator.terminal import console, plain_table


def show_listing() -> None:
    out = console()
    scenarios = plain_table("scenario", "what it shows")
    for name, file in bundled_scenarios().items():
        scenarios.add_row(name, from_file(file).data["name"])
    out.print(scenarios)
    out.print(f"Run one with `ipva run NAME`, or copy it from {FOLDER}", soft_wrap=True)

    systems = plain_table("plant.model", "what it is")
    for name in _classes("Systems"):
        systems.add_row(name, _description(name))
    out.print(systems)

    parts = plain_table("component and its parameters", "default", "what it is")
    for name in _classes("Components"):
        slot = slot_of(ModelSource(name)) or ""
        parts.add_row(name, f"as `{slot}`", _description(name), style="bold")
        for parameter in equations_of(
            ModelSource(PARTS[slot], redeclare=((slot, name),))
        ).parameters:
            parts.add_row(
                f"  {parameter.name}",
                f"{parameter.start:g} {parameter.unit}",
                parameter.description,
            )
    out.print(parts)


def _classes(package: str) -> list[str]:
    order = (LIBRARY / package / "package.order").read_text(encoding="utf-8")
    return [f"IPVA.{package}.{name}" for name in order.split()]


def _description(name: str) -> str:
    return definitions(name, ModelSource())[-1].description

"""The paper's dimensionless variables, and the sizes and the damping that they stand for."""

import math
from collections.abc import Mapping

from pydantic import Field

from ipva.modelica.errors import BadValue, quoted
from ipva.orchestrator.basics.fields import Plain, Section
from ipva.orchestrator.plants.catalogue import Catalogue
from ipva.orchestrator.plants.parameters import values_of


class DesignVariables(Section):
    """The paper's dimensionless variables, within its bounds."""

    eta: Plain | None = Field(default=None, ge=0.5, le=0.9)
    """r / Rp"""
    mu_r: Plain | None = Field(default=None, ge=0.05, le=0.2)
    """m·Rp² / (Ms·R²)"""
    xi_e: Plain | None = Field(default=None, gt=0, le=1)
    """ce / (2·ω₀·Ms·R²), for the passive or the largest damping."""


def designed(
    design: DesignVariables, catalogue: Catalogue, changed: Mapping[str, float]
) -> tuple[dict[str, float], float | None]:
    """The parameters and the damping that the paper's variables stand for."""
    values = values_of(catalogue, changed)
    if missing := [name for name in ("car.Ms", "car.ks", "screw.lead") if name not in values]:
        raise BadValue(f"`design` needs the parameters {quoted(missing)}", "set the sizes directly")
    inertia = values["car.Ms"] * (values["screw.lead"] / (2 * math.pi)) ** 2
    omega = math.sqrt(values["car.ks"] / values["car.Ms"])
    damping = design.xi_e * 2 * omega * inertia if design.xi_e else None
    if not (design.eta or design.mu_r) or not has_pendulum(catalogue):
        return {}, damping
    if not values["drive.m"] > 0:
        raise BadValue("`design` needs a pendulum with mass", "set `drive.m`")
    arm = (
        math.sqrt(design.mu_r * inertia / values["drive.m"]) if design.mu_r else values["drive.Rp"]
    )
    sizes = {"drive.Rp": arm} if design.mu_r else {}
    sizes |= {"drive.r": design.eta * arm} if design.eta else {}
    if both := [name for name in sizes if name in changed]:
        raise BadValue(f"`design` and `plant.parameters` both set {quoted(both)}", "keep one")
    return sizes, damping


def has_pendulum(catalogue: Catalogue) -> bool:
    return all(name in catalogue.parameters for name in ("drive.m", "drive.Rp", "drive.r"))

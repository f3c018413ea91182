"""The kinds of plant. The first that a scenario's keys choose is taken."""

from ipva.orchestrator.plants.assembled import Assembled
from ipva.orchestrator.plants.base import PlantFactory
from ipva.orchestrator.plants.components import Components
from ipva.orchestrator.plants.foreign import Foreign
from ipva.orchestrator.plants.openmodelica import OpenModelica
from ipva.orchestrator.plants.settings import Plant

PLANTS = (Components, Foreign, OpenModelica, Assembled)


def plant_of(settings: Plant) -> PlantFactory:
    return next(kind for kind in PLANTS if kind.is_chosen(settings))(settings)

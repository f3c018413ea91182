"""A whole Modelica model as one FMU of the built-in compiler."""

from ipva.fmus.builtin import build_fmu
from ipva.orchestrator.plants.base import OneFmu
from ipva.orchestrator.plants.catalogue import Catalogue, of_model
from ipva.orchestrator.plants.fmu import Fmu, load_fmu
from ipva.orchestrator.plants.settings import Plant


class Assembled(OneFmu):
    @staticmethod
    def is_chosen(settings: Plant) -> bool:
        return (settings.compiler, settings.coupling) == ("builtin", "assembled")

    def catalogued(self, with_structure: bool) -> Catalogue:
        return of_model(self.settings, with_structure)

    def load(self) -> Fmu:
        assert self.catalogue.source
        is_cosimulation = self.settings.interface != "model_exchange"
        return load_fmu(build_fmu(self.catalogue.source), is_cosimulation, self.catalogue.name)

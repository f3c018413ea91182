"""A Modelica model that OpenModelica exports, and that then runs like any tool's FMU."""

from ipva.fmus.openmodelica import export_with_omc
from ipva.orchestrator.plants.catalogue import Catalogue, of_fmu, source_of
from ipva.orchestrator.plants.foreign import Foreign
from ipva.orchestrator.plants.settings import Plant


class OpenModelica(Foreign):
    is_foreign = False

    @staticmethod
    def is_chosen(settings: Plant) -> bool:
        return settings.compiler == "openmodelica"

    def validate(self) -> None:
        return

    def catalogued(self, with_structure: bool) -> Catalogue:
        source = source_of(self.settings)
        return of_fmu(export_with_omc(source), source.model)

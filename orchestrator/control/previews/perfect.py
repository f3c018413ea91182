"""The true road."""

from typing import Literal

from ipva.orchestrator.control.previews.base import Preview


class PerfectPreview(Preview):
    kind: Literal["perfect"] = "perfect"

    def error(self, intensity: float) -> float:
        return 0.0

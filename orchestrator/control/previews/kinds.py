"""The kinds of preview. The first is an MPC's default."""

from ipva.orchestrator.control.previews.lrde import EstimatedPreview
from ipva.orchestrator.control.previews.noisy import NoisyPreview
from ipva.orchestrator.control.previews.perfect import PerfectPreview

PREVIEWS = (PerfectPreview, NoisyPreview, EstimatedPreview)

"""The kinds of controller. The first is the default."""

from ipva.orchestrator.control.hook import Hook
from ipva.orchestrator.control.mpc import Mpc
from ipva.orchestrator.control.passive import Passive
from ipva.orchestrator.control.python import Custom

CONTROLLERS = (Passive, Hook, Mpc, Custom)

"""The road's power, from the plant's own account and from tyre load times road speed."""

from __future__ import annotations

TOLERANCE = 0.005
"""The share of the ledger that may go unexplained."""
_TYRE_TOLERANCE = 0.1
"""A tyre damper has to filter the road's speed, and the filter absorbs a few percent itself."""


def road_power(booked: float, tyre_heat: float, measured: float, is_resolved: bool) -> float:
    """A car takes any loss that its suspension does not explain for the tyre's, and books it.

    That stands only if the measured power bears it out. Else the ledger is left open, so that a
    wrong `loss` shows. `is_resolved` says that the step is short enough to rely on the measure.
    """
    elastic, margin = booked - tyre_heat, _TYRE_TOLERANCE * abs(measured)
    is_damped = measured - elastic > tyre_heat / 2 > TOLERANCE * abs(booked) / 2
    if is_damped and abs(measured - booked) <= margin:
        return booked
    return measured if is_resolved and measured - elastic > max(margin, 1e-2) else elastic

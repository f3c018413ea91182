"""The signals that ipva looks for in a plant, with the units that it needs them in."""

INPUTS = {"xr": "m", "ce": "N.m.s/rad"}
BASIC = {"acc": "m/s2", "power": "W", "tyre_load": "N", "travel": "m"}
MOTION = {
    "travel": "m",
    "theta": "rad",
    "theta_dot": "rad/s",
    "phi": "rad",
    "phi_dot": "rad/s",
    "xus": "m",
    "xus_dot": "m/s",
    "xs_dot": "m/s",
    "rotor_speed": "rad/s",
}
"""What a user's controller may see. None of it depends on the road's present height."""
LEDGER = dict.fromkeys(
    ("road_work", "energy_harvested", "energy_delivered", "energy_lost", "energy_stored"), "J"
)
OUTPUTS = BASIC | MOTION | {"power_delivered": "W", "static_load": "N"} | LEDGER

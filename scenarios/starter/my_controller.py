"""A controller of your own: a class with these two methods."""

from ipva.controllers import Observation, Setup


class CoastIntoTheTurn:
    """Lets the rotor coast while the coming road works against it, and brakes it otherwise."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.threshold = setup.options["threshold"]

    def damping(self, observation: Observation) -> float:
        rise = observation.preview[-1] - observation.preview[0]
        # A rising road compresses the suspension, which turns the rotor backwards.
        opposition = rise * observation.signals["rotor_speed"]
        return self.setup.min_damping if opposition > self.threshold else self.setup.max_damping

"""One run: the closed loop, and the metrics that are gathered from it on the way."""

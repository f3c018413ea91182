"""One optimal-control problem, two prediction models, two solvers."""

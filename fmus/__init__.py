"""Equations to C to FMU, the OpenModelica back end, and the build cache."""

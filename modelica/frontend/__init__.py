"""Flattens Modelica to scalar equations. Each file names its section of the specification, 3.6.

It accepts by a list: a construct is implemented or refused by name, and a modifier is consumed
or refused. Classes, components and values are all made on first use, so a library is read only
as far as a model needs it.
"""

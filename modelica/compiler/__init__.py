"""The built-in compiler: Modelica text to explicit equations.

`flatten` has rumoca resolve classes and connections, and `audit` looks for what it dropped.
`dae` lowers the result to CasADi residuals, `index` chooses states, `blocks` solves for the
rest, `initial` finds the start, and `assemble` puts the pieces together.
"""

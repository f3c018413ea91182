"""The built-in compiler: Modelica text to explicit equations.

`flatten` has rumoca resolve classes and connections. Before it, `modifiers` rewrites and `hazards`
refuses what rumoca would get wrong; after it, `audit` looks for what it dropped.
`dae` lowers the result to CasADi residuals, `index` chooses states, `blocks` solves for the
rest, `initial` finds the start, and `assemble` puts the pieces together.
"""

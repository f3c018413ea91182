"""The built-in compiler's back end: flat equations to explicit ones.

`index` chooses states, `blocks` solves for the rest, `initial` finds the start, and `assemble`
puts the pieces together.
"""

"""A user's own algorithm as a solver: a plain function, a compiled one, or a program."""

"""Algebraic PSO: positions and velocities are elements of the symmetric group."""

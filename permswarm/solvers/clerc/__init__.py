"""Discrete PSO (Clerc 2000), whose velocities are lists of swaps."""

"""Particle swarm optimisation for permutation and binary problems."""

__version__ = "0.1.0"

"""Set-based PSO (Chen, Zhang & Zhong): solutions are sets, velocities sets with possibilities."""

"""What several solvers do with solutions: the group, crossovers, distances, repair, ranking."""

"""Solution files."""

from permswarm.problems.formats.solutions.names import solution_names
from permswarm.problems.formats.solutions.reading import SolutionFile, read_solution
from permswarm.problems.formats.solutions.writing import check_destination, write_solution

__all__ = ["SolutionFile", "check_destination", "read_solution", "solution_names", "write_solution"]

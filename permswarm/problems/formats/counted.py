"""Files of bare numbers under a line of sizes: QAPLIB, LOLIB, plain knapsacks and flow shops.

Nothing in them names the problem, so it follows from how many numbers there are.
"""

import re
from typing import NamedTuple

import numpy as np

from permswarm.problems.flowshop import MOST_MACHINES, FlowShop
from permswarm.problems.formats import pisinger, shops
from permswarm.problems.formats.options import MOST_MATRIX_ROWS, Options
from permswarm.problems.formats.passage import Numbers, Passage
from permswarm.problems.formats.vocabulary import names_columns
from permswarm.problems.lop import LOP
from permswarm.problems.problem import Problem
from permswarm.problems.qap import QAP
from permswarm.problems.tsp import TSP
from permswarm.text.notation import looks_numeric

_LINE = re.compile(r"\S.*+")
_MOST_TITLE_LINES = 30
# Jobs, machines, seed, upper bound and lower bound.
_TAILLARD_SIZES = 5


class Sizes(NamedTuple):
    line: Passage
    words: list[str]
    body: Passage


def find_sizes(file: Passage, options: Options) -> Sizes | None:
    """Return the line of sizes, or None if the file is a table instead."""
    lines = _LINE.finditer(file.text)
    for _, match in zip(range(_MOST_TITLE_LINES), lines, strict=False):
        words = match[0].split(None, _TAILLARD_SIZES)
        if names_columns(words):
            return None
        if not all(map(looks_numeric, words)):
            if len(words) > 2 and all(map(looks_numeric, words[1:])):
                return None
            continue
        following = next(lines, None)
        below = following[0][:1000] if following else ""
        if not words[0].isdigit() or re.search(
            r"[;|]|,.*,|, ", below.split("\t")[0].split("  ")[0]
        ):
            return None
        if _opens_a_table(words, below.split(), file, options):
            return None
        return Sizes(file.part(*match.span()), words, file.part(match.end()))
    return None


def _opens_a_table(words: list[str], below: list[str], file: Passage, options: Options) -> bool:
    if len(words) == 1:
        return False
    if len(words) > 2:
        sizes = len(words) <= _TAILLARD_SIZES and len(below) != len(words)
        return not (sizes and words[0] != "0" and words[0] == str(len(below)))
    if len(below) != 2:
        return words[0] == "0" or not all(map(looks_numeric, below[:1]))
    if options.kind == "flowshop":
        return "2" not in words and words[1] != "1"
    if options.capacity is not None:
        counted = str(sum(1 for _ in _LINE.finditer(file.text)) - 1) == words[0]
        solved = len(file.text.rstrip().rpartition("\n")[2].split(None, 2)) > 2
        return not (counted or solved)
    return options.kind not in (None, "knapsack")


def read_counted(sizes: Sizes, options: Options) -> Problem:
    n = sizes.line.count(sizes.words[0], "the size")
    if len(sizes.words) == 1:
        sizes.line.count(sizes.words[0], "the size of a matrix", MOST_MATRIX_ROWS)
        return _matrices(sizes, sizes.body.numbers(), n, options.kind)
    numbers = sizes.body.numbers()
    kind = options.problem or _kind_under_two_sizes(sizes, numbers, n, options)
    if kind == "knapsack":
        return pisinger.read_plain(sizes.line.numbers()[1:], numbers, n, options)
    if kind != "flowshop":
        # Some copies of QAPLIB put the best value after n.
        return _matrices(sizes, numbers, n, kind)
    machines = sizes.line.count(sizes.words[1], "the number of machines", MOST_MACHINES)
    paired = len(numbers) == 2 * n * machines or _starts_with_pairs(numbers, machines)
    claim = f"a shop of {n} jobs and {machines} machines (line {sizes.line.line})"
    numbers.require_count((1 + paired) * n * machines, claim, "correct the sizes")
    if paired:
        return FlowShop(shops.paired_times(numbers, n, machines), options.shop_objective)
    usual = "columns" if len(sizes.words) > 2 else None
    return FlowShop(shops.plain_times(numbers, n, machines, options, usual), options.shop_objective)


def _starts_with_pairs(numbers: Numbers, machines: int) -> bool:
    if len(numbers) < 2 * machines or numbers.widths()[0] != 2 * machines:
        return False
    first = numbers.values[: 2 * machines : 2]
    return bool(first[0] == 0 and (first == np.arange(machines)).all())


def _kind_under_two_sizes(sizes: Sizes, numbers: Numbers, n: int, options: Options) -> str:
    second = sizes.line.numbers().values[1]
    if len(sizes.words) > 2:
        return "flowshop"
    if not len(numbers) or numbers.widths()[0] == 2:
        two_machines = second == 2 and len(numbers) == 2 * n
        two_jobs = n == 2 and len(numbers) == 2 * second
        one_machine = second == 1 and not numbers.values[::2].any()
        if not (two_machines or two_jobs or one_machine):
            return "knapsack"
        if options.kind is None:
            raise sizes.line.fault(
                "these could be jobs and machines, or items and a capacity; "
                "pass --problem flowshop or --problem knapsack"
            )
        return options.kind
    if len(numbers) == 2 * n * n and second not in (n, 2 * n):
        return "qap"
    if len(numbers) == n and np.isin(np.diff(np.sort(numbers.values)), 1).all() and second != 1:
        raise sizes.line.fault("this looks like a solution; give the instance that it solves")
    return "flowshop" if second <= MOST_MACHINES and second % 1 == 0 else "knapsack"


def _matrices(sizes: Sizes, numbers: Numbers, n: int, kind: str | None) -> Problem:
    claim = f"of size {n} (line {sizes.line.line})"
    if kind not in ("qap", "lop", "tsp") or len(numbers) in (n * n, 2 * n * n):
        named = kind if kind in ("lop", "tsp") else None
        if len(numbers) > n * n:
            kind = "qap"
        elif kind != "qap":
            kind = named or "lop"
            if named is None and len(numbers) == n * n:
                _refuse_symmetric(sizes, numbers, n)
    if kind == "qap":
        numbers.require_count(
            2 * n * n, f"a QAP {claim}", f"correct the size (one matrix has {n * n})"
        )
        return QAP(*numbers.values.reshape(2, n, n))
    numbers.require_count(n * n, f"each matrix {claim}", "correct the size")
    matrix = numbers.values.reshape(n, n)
    if kind == "lop":
        return LOP(matrix)
    np.fill_diagonal(matrix, 0)
    numbers.require_non_negative("a distance")
    return TSP(matrix)


def _refuse_symmetric(sizes: Sizes, numbers: Numbers, n: int) -> None:
    """All orders of a symmetric matrix have the same value, so it is hardly meant as a LOP."""
    matrix = numbers.values.reshape(n, n)
    if n > 2 and (matrix == matrix.T).all() and np.ptp(matrix[~np.eye(n, dtype=bool)]) > 0:
        raise numbers.fault(
            n * n,
            "the file ends after one symmetric matrix; if it is a QAP, restore the second, "
            "else pass --problem tsp or --problem lop",
        )

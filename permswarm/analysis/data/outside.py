"""Reads results from elsewhere: a long table (a row a run) or a wide one (a column a solver)."""

import re
from collections import Counter
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from permswarm.analysis.data.columns import CELL, INSTANCE_COLUMNS, RUN_COLUMNS, Source, conform
from permswarm.analysis.wording import listed, natural
from permswarm.errors import InputError
from permswarm.text import Row, Rows, read_rows

# The headings that give a column its role, in order of preference.
ROLES = {
    "instance": ["instance", "instances", "dataset", "datasets", "data_set", "benchmark"],
    "solver": ["solver", "algorithm", "method"],
    "value": ["value", "cost", "fitness", "score", "result"],
    "run": ["run", "seed"],
    "problem": ["problem"],
    "maximize": ["maximize", "maximise"],
    "best_known": ["best_known", "optimum", "bks"],
    "evaluations": ["evaluations"],
    "seconds": ["seconds"],
    "error": ["error"],
}
# Columns of a wide table that describe the instance.
SIZES = {"n", "m", "size", "dimension", "jobs", "machines", "cities", "items", "nodes"}
BLANKS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
TOTALS = r"(?i)^(avg|average|mean|total)\.?$"
LAYOUTS = "give the columns instance, solver and value, or instance and then one a solver"
# Undoes what keeps a spreadsheet from running an exported label as a formula.
_GUARDED = r"^'([=+@-])"


def read_table(path: Path, encoding: str | None, decimal: str | None, sheet: str | None) -> Source:
    if path.suffix == ".toml":
        raise InputError(f"{path} is a study; give its results, by default results/{path.stem}")
    table = _read_binary(path) if path.is_file() else None
    if table is not None:
        return read_frame(table, str(path))
    rows = read_rows(path, encoding, decimal=decimal, sheet=sheet)
    if len(rows) < 2:
        raise InputError(f"{path} holds no results; {LAYOUTS}")
    header, *body = rows.rows
    for row in body:
        if len(row.cells) > len(header.cells):
            raise rows.fault(row.line, "the row is longer than the header; give each column a name")
    columns = [
        pl.Series(name, [str(row.cells[j]) if j < len(row.cells) else "" for row in body])
        for j, name in enumerate(map(str, header.cells))
    ]
    return _Table(str(path), columns, rows, body).source()


def read_frame(frame: pl.DataFrame, name: str) -> Source:
    if frame.is_empty():
        raise InputError(f"{name} holds no results; {LAYOUTS}")
    return _Table(name, frame.get_columns(), Rows(name, [], ",", "point"), None).source()


def _read_binary(path: Path) -> pl.DataFrame | None:
    try:
        with pa.OSFile(str(path)) as file:
            start = file.read(6)
            file.seek(0)
            if start.startswith(b"PAR1"):
                table = pq.read_table(file)
            elif start == b"ARROW1":
                table = pa.ipc.open_file(file).read_all()
            elif start.startswith(b"\xff\xff\xff\xff"):
                table = pa.ipc.open_stream(file).read_all()
            else:
                return None
        table.validate(full=True)
        return pl.DataFrame(table)
    except (OSError, ValueError, pa.ArrowException, pl.exceptions.PolarsError) as error:
        raise InputError(f"cannot read {path} ({error}); save it again") from None


class _Table:
    """Named columns, of text from a file's `body` or already typed."""

    def __init__(
        self, name: str, columns: list[pl.Series], rows: Rows, body: list[Row] | None
    ) -> None:
        self.name, self.columns, self.rows, self.body = name, columns, rows, body
        headings = [re.sub(r"[ -]", "_", each.name.strip().casefold()) for each in columns]
        for heading, count in Counter(each.name for each in columns).items():
            if count > 1:
                raise InputError(f"{name} has {count} columns named {heading!r}; rename them")
        self.sizes: list[str] = []
        self.roles = {}
        for role, names in ROLES.items():
            if found := [headings.index(each) for each in names if each in headings]:
                self.roles[role] = found[0]
        if "instance" not in self.roles:
            self.roles["instance"] = (
                self.roles.pop("problem") if "problem" in self.roles else self._unnamed_instances()
            )

    def source(self) -> Source:
        facts = pl.DataFrame(
            self._column(role, place).alias(role) for role, place in self.roles.items()
        ).with_row_index("place")
        if "solver" in self.roles:
            if "value" not in self.roles:
                raise InputError(f"{self.name} has no column named value; {LAYOUTS}")
            runs, solvers = facts, sorted(facts["solver"].unique(), key=natural)
        else:
            runs, solvers = self._stacked(facts)
        totals = runs.filter(pl.col("instance").str.contains(TOTALS))["instance"].unique().sort()
        runs = runs.filter(~pl.col("instance").str.contains(TOTALS))
        if runs.is_empty():
            raise InputError(f"{self.name} holds no results; {LAYOUTS}")
        instances = conform(runs, INSTANCE_COLUMNS).unique().sort(pl.all())
        names = sorted(instances["instance"].unique(), key=natural)
        order = pl.col("instance").cast(pl.Enum(names))
        source = Source(
            self.name, self._finished(runs), instances.sort(order, maintain_order=True), solvers
        )
        if self.sizes:
            source.remarks.append(f"Not taken for a solver in {self.name}: {listed(self.sizes)}.")
        if len(totals):
            source.remarks.append(
                f"Not taken for an instance in {self.name}: {listed(list(totals))}."
            )
        return source

    def _is_size(self, place: int) -> bool:
        return self.columns[place].name.strip().casefold() in SIZES

    def _stacked(self, facts: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
        # pandas and R put row numbers in a column without a name.
        places = [
            place
            for place, column in enumerate(self.columns)
            if place not in self.roles.values() and column.name not in ("", "__index_level_0__")
        ]
        self.sizes = [self.columns[place].name for place in places if self._is_size(place)]
        places = [place for place in places if not self._is_size(place)]
        if not places or "value" in self.roles:
            raise InputError(f"{self.name} has no column named solver; {LAYOUTS}")
        solvers = [re.sub(_GUARDED, r"\1", self.columns[place].name) for place in places]
        stacked = pl.concat(
            facts.with_columns(solver=pl.lit(solver), value=self._column("value", place))
            for solver, place in zip(solvers, places, strict=True)
        )
        return stacked, solvers

    def _finished(self, runs: pl.DataFrame) -> pl.DataFrame:
        if "run" in self.roles:
            repeated = runs.filter(~pl.struct(*CELL, "run").is_first_distinct())
            for row in repeated.head(1).iter_rows(named=True):
                what = f"run {row['run']} of {row['solver']} on {row['instance']}"
                raise self._fault(row["place"], f"{what} is given twice; remove or renumber one")
        by_value = pl.col("value").fill_null(0).rank("ordinal").over(CELL) - 1
        given = pl.col("run").cast(pl.Int64, strict=False) if "run" in self.roles else None
        return conform(
            runs.with_columns(run=pl.coalesce(given, by_value)), RUN_COLUMNS
        ).with_columns(
            status=pl.when(pl.col("error").is_not_null())
            .then(pl.lit("failed"))
            .when(pl.col("value").is_null())
            .then(pl.lit("empty"))
            .otherwise(pl.lit("ok"))
        )

    def _unnamed_instances(self) -> int:
        first = self.columns[0]
        numeric = first.dtype.is_numeric() or (
            first.dtype == pl.String and all(map(self.rows.is_number, first.fill_null("")))
        )
        if "solver" in self.roles or 0 in self.roles.values() or (numeric and first.name):
            raise InputError(f"{self.name} has no column named instance; {LAYOUTS}")
        if (
            all(self.rows.is_number(column.name) for column in self.columns[1:])
            and self.columns[1:]
        ):
            raise InputError(f"{self.name} starts with numbers, not a header; {LAYOUTS}")
        return 0

    def _column(self, role: str, place: int) -> pl.Series:
        column = self.columns[place]
        numeric = role in ("value", "best_known", "evaluations", "seconds")
        if numeric and column.dtype.is_numeric():
            numbers = column.cast(pl.Float64).fill_nan(None)
            for row in numbers.is_infinite().arg_true():
                raise self._fault(row, f"{column.name} is infinite; leave the cell empty instead")
            return numbers
        try:
            texts = column.cast(pl.String).fill_null("").str.strip_chars()
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{self.name}: {column.name} holds {column.dtype}; {LAYOUTS}"
            ) from None
        if numeric:
            cells = [self._number(row, place, text) for row, text in enumerate(texts)]
            return pl.Series(cells, dtype=pl.Float64)
        if role == "maximize":
            lower = texts.str.to_lowercase()
            for row in (~lower.is_in([*TRUTHS, *BLANKS])).arg_true():
                raise self._fault(row, f"maximize is {texts[row]!r}; write true or false")
            return lower.replace_strict(TRUTHS, default=None, return_dtype=pl.Boolean)
        if role in CELL:
            for row in (texts == "").arg_true():
                raise self._fault(row, f"the {role} has no name; fill it in")
            return texts.str.replace(_GUARDED, "$1")
        return texts.set(texts.str.to_lowercase().is_in(list(BLANKS)), None)

    def _number(self, row: int, place: int, text: str) -> float | None:
        if text.casefold() in BLANKS:
            return None
        wanted = f"a number under {self.columns[place].name!r}"
        if self.body is None:
            if (value := self.rows.notation.parse(text)) is None:
                raise self._fault(row, f"expected {wanted} but found {text!r}; {LAYOUTS}")
            return value
        line, cells = self.body[row]
        # The original cell knows whether a workbook stored it as a number.
        cell = cells[place].removesuffix("%").rstrip() if text.endswith("%") else cells[place]
        return self.rows.number(cell, line, wanted)

    def _fault(self, row: int, message: str) -> InputError:
        if self.body is None:
            return InputError(f"{self.name}, row {row + 1}: {message}")
        return self.rows.fault(self.body[row].line, message)

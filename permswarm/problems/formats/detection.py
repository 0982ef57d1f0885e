"""Tells a file's format from its content."""

from functools import partial

from permswarm.errors import InputError
from permswarm.problems.formats import counted, pisinger, shops, tsplib
from permswarm.problems.formats.options import Options
from permswarm.problems.formats.passage import Instance, Passage
from permswarm.problems.formats.sheets import tables
from permswarm.text import workbook
from permswarm.text.decoding import decode
from permswarm.text.rows import read_sheets, split_rows

# Each format shows itself within this many letters.
_START = 20_000


def instances_in(data: bytes, source: str, options: Options) -> list[Instance]:
    if workbook.is_workbook(data):
        sheets = read_sheets(data, source, options.decimal, options.sheet)
        return [Instance(partial(tables.read_workbook, sheets, source, options))]
    if options.sheet is not None:
        raise InputError(f"{source} is not an xlsx workbook; leave out --sheet")
    text = decode(data, source, options.encoding)
    # Text copied from a web page has no-break spaces. In a table they may group thousands.
    file = Passage(source, text.replace("\u00a0", " "), 1, options.decimal)
    start = file.text.lstrip()[:_START]
    if tsplib.is_tsplib(start):
        return [Instance(partial(tsplib.read_tsplib, file, options))]
    if shops.is_taillard(start):
        return shops.taillard_instances(file, options)
    if shops.is_orlib(start):
        return shops.orlib_instances(file, options)
    if pisinger.is_pisinger_csv(start):
        return pisinger.csv_instances(file, options)
    if start and (sizes := counted.find_sizes(file, options)):
        return [Instance(partial(counted.read_counted, sizes, options))]
    table = split_rows(text, source, options.decimal)
    return [Instance(partial(tables.read_table, table, options))]

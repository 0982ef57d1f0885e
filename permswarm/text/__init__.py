"""The one way in which permswarm takes text and tables from a user's file or frame."""

from permswarm.text.decoding import read_text
from permswarm.text.rows import Row, Rows
from permswarm.text.sources import read_rows

__all__ = ["Row", "Rows", "read_rows", "read_text"]

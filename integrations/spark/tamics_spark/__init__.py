"""Run tamics on Spark executors: answer a DataFrame of queries, and build an index in shards."""

from ._index import build_index
from ._process import TamicsError
from ._query import answer

__all__ = ["TamicsError", "answer", "build_index"]

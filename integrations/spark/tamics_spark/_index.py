"""Build an index in shards."""

import functools
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
from pyspark.sql import SparkSession

from ._process import arguments, run


def build_index(spark: SparkSession, flags: Sequence[str], out: str, *, shards: int, binary: str = "tamics") -> None:
    """Build the index that `tamics index FLAGS --out OUT` would, with one task for each shard.

    Every executor must be able to read the graph, and to read and write `out`. Each task loads the
    whole graph, so more shards than task slots only cost time.
    """
    if shards < 1:
        raise ValueError(f"shards must be at least 1, not {shards}")
    common = [*arguments(flags), "--out", str(out)]
    _run_tasks(spark, binary, [[*common, "--shard", f"{i}/{shards}"] for i in range(1, shards + 1)])
    _run_tasks(spark, binary, [[*common, "--merge"]])  # also a task, since the graph need not fit the driver


def _run_tasks(spark: SparkSession, binary: str, commands: list[list[str]]) -> None:
    numbers = spark.range(0, len(commands), numPartitions=len(commands))
    numbers.mapInArrow(functools.partial(_run_numbered, binary, commands), numbers.schema).collect()


def _run_numbered(
    binary: str, commands: list[list[str]], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for number in batch.column(0).to_pylist():
            run(binary, "index", commands[number])
        yield batch

"""Answers on Spark must equal those of one process."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import tamics_spark

TAMICS = os.environ["TAMICS"]
Rows = list[dict[str, Any]]


def in_order(rows: Rows) -> Rows:
    return sorted((row | {"result_id": None} for row in rows), key=lambda row: (row["query_id"], row["rank"]))


def collect(frame: DataFrame) -> Rows:
    return [row.asDict() for row in frame.collect()]


def alone(queries: Path, *flags: object) -> Rows:
    command = [TAMICS, "query", *map(str, flags), "--queries", str(queries), "--format", "arrow"]
    done = subprocess.run(command, capture_output=True, check=False)
    rows: Rows = pa.ipc.open_stream(done.stdout).read_all().to_pylist()
    assert sum(row["status"] == "ok" for row in rows) >= 20, done.stderr
    return in_order(rows)


def failing_once(folder: Path, first_time: str) -> str:
    """Wrap the program: the first call runs first_time instead, and each call notes its executor's folder."""
    script = folder / "flaky"
    script.write_text(
        f"#!/bin/sh\ntamics={shlex.quote(TAMICS)}\npwd >> {shlex.quote(str(folder / 'calls'))}\n"
        f"if mkdir {shlex.quote(str(folder / 'failed'))} 2>/dev/null; then {first_time}; fi\n"
        'exec "$tamics" "$@"\n'
    )
    script.chmod(0o755)
    return str(script)


@pytest.fixture(scope="module")
def topics(graph: Path) -> list[str]:
    return list(pq.read_schema(graph / "edges.parquet").names[2:])


@pytest.fixture(scope="module")
def queries(spark: SparkSession, graph: Path, topics: list[str]) -> Path:
    """A folder that Spark wrote, with one bad query."""
    rows = [(f"q{i}", {topics[i % 3]: 1.0, topics[(i + 1) % 3]: i / 60}, 1 + i % 2, 2, 1 + i % 3) for i in range(60)]
    rows.append(("bad", {"no such topic": 1.0}, 1, 1, 1))
    frame = spark.createDataFrame(rows, "id string, topics map<string, double>, k int, l int, top int")
    frame.write.parquet(str(graph / "asked"))
    return graph / "asked"


def test_answers_equal_one_process_when_a_task_fails_once(
    spark: SparkSession, graph: Path, queries: Path, tmp_path: Path
) -> None:
    # The failure that is easiest to miss: a well-formed stream with rows missing, and the status of a bad query.
    flags = ["--edges", str(graph / "edges.parquet")]
    binary = failing_once(
        tmp_path, f'cat >/dev/null; "$tamics" query {shlex.join(flags)} --topics x --format arrow; exit 1'
    )
    rows = collect(tamics_spark.answer(spark.read.parquet(str(queries)).repartition(4), flags, binary=binary))
    assert in_order(rows) == alone(queries, *flags)
    assert [row["query_id"] for row in rows if row["status"] == "error"] == ["bad"]
    assert len({row["result_id"] for row in rows}) == len(rows) > 61
    calls = (tmp_path / "calls").read_text().splitlines()
    assert (len(calls), len(set(calls))) == (5, 2)


def test_failures_give_the_cause(spark: SparkSession, queries: Path) -> None:
    frame = spark.read.parquet(str(queries)).coalesce(1)
    with pytest.raises(ValueError, match="id column"):
        tamics_spark.answer(frame.drop("id"), [])
    with pytest.raises(TypeError, match="list"):
        tamics_spark.answer(frame, "--index idx")
    with pytest.raises(Exception, match="missing.parquet: file does not exist"):
        tamics_spark.answer(frame, ["--edges", "missing.parquet"], binary=TAMICS).collect()
    assert tamics_spark.answer(frame.where("k < 0"), [], binary="never started").collect() == []


def test_what_spark_writes_gives_the_clean_answers(
    spark: SparkSession, graph: Path, queries: Path, topics: list[str], tmp_path: Path
) -> None:
    # Eighths are exact as decimals and as text.
    eighths = [(F.round(F.col(t) * 8) / 8).alias(t) for t in topics]
    edges = spark.read.parquet(str(graph / "edges.parquet")).select("src", "dst", *eighths)
    lines = [edges.columns, *edges.collect()]
    (tmp_path / "clean.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    want = alone(queries, "--edges", tmp_path / "clean.csv", "--topic-names", ",".join(topics))

    def check(name: str, frame: DataFrame, **options: Any) -> None:
        frame.write.save(str(tmp_path / name), **options)
        assert alone(queries, "--edges", tmp_path / name, "--topic-names", ",".join(topics)) == want, name

    extra = edges.withColumns({"unused": F.lit(None).cast("double"), "seen": F.current_timestamp()})
    check("parts", edges.repartition(3), compression="lz4")
    check("v2", extra, **{"parquet.writer.version": "v2"})
    check("topics", edges.unpivot(["src", "dst"], list(topics), "topic", "weight"), partitionBy="topic")
    check("csv", edges, format="csv", header=True, compression="gzip")
    check("json", edges, format="json")
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
    weights = F.array(*(F.col(t).cast("decimal(6,3)") for t in topics))
    check("list", edges.select("src", "dst", F.array_compact(weights).alias("weights")))
    check("map", edges.select("src", "dst", F.map_from_arrays(F.lit(topics), weights).alias("weights")))
    spark.conf.unset("spark.sql.parquet.writeLegacyFormat")


def test_spark_reads_results_with_the_same_schema(
    spark: SparkSession, graph: Path, queries: Path, tmp_path: Path
) -> None:
    flags = ["--edges", str(graph / "edges.parquet")]
    subprocess.run([TAMICS, "query", *flags, "--queries", queries, "--out", tmp_path / "out.parquet"], check=False)
    written = spark.read.parquet(str(tmp_path / "out.parquet"))
    assert in_order(collect(written)) == alone(queries, *flags)
    assert written.dtypes == tamics_spark.answer(spark.read.parquet(str(queries)), flags).dtypes


def test_sharded_index_equals_one_process_when_a_task_fails_once(
    spark: SparkSession, graph: Path, queries: Path, tmp_path: Path
) -> None:
    flags = ["--edges", str(graph / "edges.parquet"), "--vectors", "20"]
    single, shared = tmp_path / "single", tmp_path / "shared"
    subprocess.run([TAMICS, "index", *flags, "--out", single], check=True)
    # The shard is written, but its task is lost before it can say so.
    binary = failing_once(tmp_path, '"$tamics" "$@"; kill -9 $$')
    tamics_spark.build_index(spark, flags, str(shared), shards=3, binary=binary)
    calls = (tmp_path / "calls").read_text().splitlines()
    assert (len(calls), len(set(calls))) == (5, 2)

    def files(folder: Path) -> dict[Path, bytes]:
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    assert files(shared) == files(single)
    frame = spark.read.parquet(str(queries)).repartition(2)
    rows = collect(tamics_spark.answer(frame, ["--index", str(shared), "--mode", "index"], binary=TAMICS))
    assert in_order(rows) == alone(queries, "--index", single, "--mode", "index")

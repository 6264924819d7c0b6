"""Write one seeded table with real tools, in each layout, for the Parquet and Arrow readers' tests.

    python write_columnar.py DIR ROWS (libraries | spark)

Every file holds some of the columns of want.arrows, with the same values. The files in
columnar/ were written with 24 rows.
"""

import datetime as dt
import os
import random
import shutil
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

FEW = ["i64", "text", "f32", "floats", "nulls"]


def make_table(rows: int) -> pa.Table:
    rng = random.Random(5)

    def maybe(make: Callable[[], Any]) -> Any:
        return None if rng.random() < 0.2 else make()

    def integer(bits: int, signed: bool = True) -> Callable[[], int]:
        return lambda: rng.getrandbits(bits) - (1 << (bits - 1) if signed else 0)

    def decimal(digits: int) -> Callable[[], Decimal]:
        return lambda: Decimal(f"{rng.randrange(1 - 10**digits, 10**digits)}e-2")

    def some(make: Callable[[], Any]) -> Callable[[], list[Any]]:
        return lambda: [maybe(make) for _ in range(rng.randrange(4))]

    def word() -> str:
        return rng.choice(["", "007", "Zoë", "a name longer than twelve bytes"]) + "x" * rng.randrange(2)

    def share() -> float:
        return rng.randrange(64) / 64

    def moment() -> dt.datetime:
        return dt.datetime(2024, 5, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=rng.randrange(10**6))

    kinds: dict[str, tuple[pa.DataType, Callable[[], Any]]] = {
        "i8": (pa.int8(), integer(8)),
        "i16": (pa.int16(), integer(16)),
        "i32": (pa.int32(), integer(32)),
        "i64": (pa.int64(), integer(64)),
        "u8": (pa.uint8(), integer(8, signed=False)),
        "u32": (pa.uint32(), integer(32, signed=False)),
        "u64": (pa.uint64(), integer(64, signed=False)),
        "f16": (pa.float16(), share),
        "f32": (pa.float32(), share),
        "f64": (pa.float64(), rng.random),
        "flag": (pa.bool_(), lambda: rng.random() < 0.5),
        "text": (pa.string(), word),
        "bytes": (pa.binary(), lambda: rng.randbytes(rng.randrange(5))),
        "fixed": (pa.binary(3), lambda: rng.randbytes(3)),
        "dec5": (pa.decimal128(5, 2), decimal(5)),
        "dec15": (pa.decimal128(15, 2), decimal(15)),
        "dec30": (pa.decimal128(30, 2), decimal(30)),
        "dec50": (pa.decimal256(50, 2), decimal(50)),
        "day": (pa.date32(), lambda: moment().date()),
        "at": (pa.timestamp("us", "UTC"), moment),
        "nulls": (pa.float64(), lambda: None),
        "untyped": (pa.null(), lambda: None),
        "floats": (pa.list_(pa.float32()), some(share)),
        "pair": (pa.list_(pa.float32(), 2), lambda: [share(), share()]),
        "dense": (pa.list_(pa.float64()), lambda: [share() for _ in range(rng.randrange(3))]),
        "lists": (pa.list_(pa.list_(pa.string())), some(some(word))),
        "map": (pa.map_(pa.string(), pa.float64()), lambda: [(k, maybe(share)) for k in "abc"[: rng.randrange(4)]]),
        "struct": (
            pa.struct({"a": pa.float64(), "b": pa.list_(pa.int32())}),
            lambda: {"a": maybe(share), "b": maybe(some(integer(8)))},
        ),
        "structs": (pa.list_(pa.struct({"a": pa.int64()})), some(lambda: {"a": maybe(integer(8))})),
    }
    table = pa.table({name: pa.array([maybe(make) for _ in range(rows)], kind) for name, (kind, make) in kinds.items()})
    return table.append_column(pa.field("required", pa.int64(), nullable=False), pa.array(range(0, 3 * rows, 3)))


def write_ipc(path: Path, table: pa.Table, **options: Any) -> None:
    new = pa.ipc.new_stream if path.suffix == ".arrows" else pa.ipc.new_file
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=table.num_rows * 2 // 3)


def with_pyarrow(out: Path, table: pa.Table) -> None:
    def write(name: str, columns: list[str], **options: Any) -> None:
        pq.write_table(
            table.select(columns),
            out / f"pyarrow-{name}.parquet",
            store_schema=False,
            write_statistics=False,
            **options,
        )

    everything, pages = table.column_names, {"data_page_size": 1, "write_batch_size": table.num_rows // 3 + 1}
    write("v1", everything, dictionary_pagesize_limit=16, **pages)
    write("v2", everything, data_page_version="2.0", use_dictionary=False, store_decimal_as_integer=True, **pages)
    write("legacy", ["at", "floats", "lists"], use_deprecated_int96_timestamps=True, use_compliant_nested_type=False)
    write("groups", FEW, row_group_size=table.num_rows // 3 + 1)
    write("checksums", FEW, write_page_checksum=True, compression="none")
    for codec in ["gzip", "brotli", "zstd", "lz4"]:
        write(codec, FEW, compression=codec)
    encodings = {
        "delta": dict.fromkeys(["i32", "i64", "u32", "required"], "DELTA_BINARY_PACKED")
        | {"bytes": "DELTA_LENGTH_BYTE_ARRAY", "text": "DELTA_BYTE_ARRAY", "fixed": "DELTA_BYTE_ARRAY", "flag": "RLE"},
        "split": dict.fromkeys(["f16", "f32", "f64", "i64", "dec30"], "BYTE_STREAM_SPLIT"),
    }
    for name, columns in encodings.items():
        write(name, list(columns), column_encoding=columns, use_dictionary=False, compression="none")

    few = table.select(FEW)
    coded = few.set_column(1, "text", few["text"].dictionary_encode())
    write_ipc(out / "pyarrow-lz4.arrow", coded, compression="lz4")
    write_ipc(out / "pyarrow-zstd.arrows", coded, compression="zstd")
    write_ipc(out / "pyarrow-legacy.arrows", few, use_legacy_format=True)


def with_libraries(out: Path, table: pa.Table) -> None:
    import duckdb
    import polars as pl

    with_pyarrow(out, table)
    common = table.drop_columns(["f16", "fixed", "dec50", "untyped"])
    frame = pl.DataFrame(common)
    frame.write_parquet(out / "polars.parquet", statistics=False)
    frame.select(*FEW, "bytes", "lists", "pair").write_ipc(out / "polars.arrow")
    frame.select(pl.col("text").cast(pl.Categorical)).lazy().sink_ipc(out / "polars-categorical.arrow")
    frame.select(FEW).write_ipc_stream(out / "polars.arrows", compression="zstd")
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    db.register("common", common)
    db.execute(f"COPY common TO '{out}/duckdb-v1.parquet' (PARQUET_VERSION v1)")
    db.execute(f"COPY common TO '{out}/duckdb-v2.parquet' (PARQUET_VERSION v2, COMPRESSION lz4_raw)")


def with_spark(out: Path, table: pa.Table) -> None:
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
    with tempfile.TemporaryDirectory() as temp:
        pq.write_table(table.drop_columns(["u64", "f16", "dec50", "untyped"]), f"{temp}/in.parquet")
        frame = spark.read.parquet(f"{temp}/in.parquet").coalesce(1)

        def write(name: str, columns: list[str], **options: str) -> None:
            frame.select(*columns).write.options(**options).parquet(f"{temp}/{name}")
            shutil.copy(next(Path(temp, name).glob("part-*.parquet")), out / f"spark-{name}.parquet")

        write("v1", frame.columns)
        write("v2", [*FEW, "i32", "flag", "dec30", "map"], **{"parquet.writer.version": "v2"})
        write("lz4", FEW, compression="lz4")
        spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
        frame = frame.selectExpr("*", "array_compact(dense) AS compact")
        frame = frame.drop("dense").withColumnRenamed("compact", "dense")  # with no null items, a list has two levels
        write("legacy", ["dec5", "floats", "dense", "lists", "map", "structs"])
    spark.stop()


def main() -> None:
    out, table = Path(sys.argv[1]), make_table(int(sys.argv[2]))
    out.mkdir(parents=True, exist_ok=True)
    write_ipc(out / "want.arrows", table)
    {"libraries": with_libraries, "spark": with_spark}[sys.argv[3]](out, table)


if __name__ == "__main__":
    main()

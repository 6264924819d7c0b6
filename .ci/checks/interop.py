"""Write one graph with real tools, in each form of docs/lakes.md. Each must give the clean CSV's answers."""

import gzip
import json
import os
import random
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq

TOPICS = ["movies", "music", "sport"]
QUERIES = 'id,topics,k,l,top\none,movies,2,2,2\nmix,"music=0.7,sport=0.3",2,3,1\n'


def make_edges() -> pa.Table:
    """Four groups of ten. Weights are eighths, which every numeric type holds exactly."""
    rng = random.Random(1)
    pairs = [
        (u, v) for u in range(40) for v in range(40) if u != v and rng.random() < (0.8 if u // 10 == v // 10 else 0.01)
    ]
    columns: dict[str, Any] = {"src": [u for u, _ in pairs], "dst": [v for _, v in pairs]}
    return pa.table(columns | {topic: [rng.randrange(9) / 8 for _ in pairs] for topic in TOPICS})


EDGES = make_edges()
ROWS: list[dict[str, Any]] = EDGES.to_pylist()
IDS = EDGES.select(["src", "dst"])
LONG = pa.Table.from_pylist(
    [{"src": r["src"], "dst": r["dst"], "topic": t, "weight": r[t]} for t in TOPICS for r in ROWS]
)
LISTS = [[r[t] for t in TOPICS] for r in ROWS]
MAPS = [{t: r[t] for t in TOPICS if r[t]} for r in ROWS]
NAMED = ("--topic-names", ",".join(TOPICS))

Write = Callable[[Path], object]


@dataclass
class Form:
    tool: str
    name: str
    write: Write
    flags: tuple[str, ...] = ()
    rename: Callable[[int], object] = int  # the id that each vertex has in this form
    stdin: bool = False


def with_ids(kind: pa.DataType, rename: Callable[[int], object] = int) -> pa.Table:
    ids = {name: pa.array([rename(r[name]) for r in ROWS], kind) for name in ("src", "dst")}
    return pa.table(ids | {t: EDGES[t] for t in TOPICS})


def with_weights(kind: pa.DataType, convert: Callable[[float], object] = float) -> pa.Table:
    return pa.table(
        {"src": EDGES["src"], "dst": EDGES["dst"]} | {t: pa.array([convert(r[t]) for r in ROWS], kind) for t in TOPICS}
    )


def nested(kind: pa.DataType, values: list[Any]) -> pa.Table:
    return IDS.append_column("weights", pa.array(values, kind))


def parquet(table: pa.Table, **options: Any) -> Write:
    return lambda path: pq.write_table(table, path, **options)


def arrow_stream(table: pa.Table) -> Write:
    def write(path: Path) -> None:
        with pa.ipc.new_stream(path, table.schema) as writer:
            writer.write_table(table, max_chunksize=100)

    return write


def part_folder(path: Path) -> None:
    """Part 2 has wrong weights that part 10 replaces, so the order of reading decides the answer."""
    path.mkdir()
    pq.write_table(with_weights(pa.float64(), lambda _: 1.0), path / "part-2.parquet")
    pq.write_table(EDGES.slice(0, 0), path / "part-3.parquet")
    pq.write_table(EDGES.slice(0, 150).select(EDGES.column_names[::-1]), path / "part-10.parquet")
    pq.write_table(with_ids(pa.string(), str).slice(150), path / "part-11.parquet")
    (path / "_SUCCESS").touch()
    (path / ".part-2.parquet.crc").write_bytes(b"crc\0\0\0\2\0")


def by_day(path: Path) -> None:
    days = {
        "2024-05-01": EDGES.slice(0, 100),
        "2024-05-02": EDGES.slice(100),
        "2024-05-03": with_weights(pa.float64(), lambda _: 1.0),
    }
    table = pa.concat_tables(part.append_column("day", pa.array([day] * len(part))) for day, part in days.items())
    pq.write_to_dataset(table, path, partition_cols=["day"])


def as_uuid(i: int) -> uuid.UUID:
    return uuid.UUID(int=i)


def pyarrow_forms() -> Iterator[Form]:
    def form(name: str, write: Write, **rest: Any) -> Form:
        return Form("pyarrow", name, write, **rest)

    for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
        yield form("each codec", parquet(EDGES, compression=codec))
    yield form("version 2 pages", parquet(EDGES, data_page_version="2.0", row_group_size=64))
    split = {"src": "DELTA_BINARY_PACKED", "dst": "DELTA_BINARY_PACKED"} | dict.fromkeys(TOPICS, "BYTE_STREAM_SPLIT")
    yield form("delta and byte-stream-split encodings", parquet(EDGES, use_dictionary=False, column_encoding=split))
    for kind in [pa.int8(), pa.int32(), pa.uint16(), pa.uint32()]:
        yield form("integer ids", parquet(with_ids(kind)))
    yield form(
        "unsigned ids above 2^63", parquet(with_ids(pa.uint64(), lambda i: 2**63 + i)), rename=lambda i: 2**63 + i
    )
    for kind in [pa.string(), pa.large_string(), pa.binary(), pa.dictionary(pa.int16(), pa.string())]:
        yield form("string, binary and dictionary ids", parquet(with_ids(kind, str)))
    uuids = with_ids(pa.uuid(), lambda i: as_uuid(i).bytes)
    yield form("UUID ids", parquet(uuids), rename=as_uuid)
    yield form("UUID ids", arrow_stream(uuids), rename=as_uuid)
    yield form("float16 and float32 weights", parquet(with_weights(pa.float16())))
    yield form("float16 and float32 weights", parquet(with_weights(pa.float32())))
    yield form("integer weights", parquet(with_weights(pa.uint8(), lambda w: int(w * 8))), flags=("--scale", "8"))
    for kind in [pa.decimal128(4, 3), pa.decimal128(38, 18), pa.decimal256(50, 3)]:
        yield form("decimal weights", parquet(with_weights(kind, Decimal)))
    yield form("nulls for zeros", parquet(with_weights(pa.float64(), lambda w: w or None)))
    for kind in [pa.list_(pa.float32()), pa.large_list(pa.float64()), pa.list_(pa.float32(), 3)]:
        yield form("lists and fixed-size lists", parquet(nested(kind, LISTS)), flags=NAMED)
        yield form(
            "lists and fixed-size lists", parquet(nested(kind, LISTS), use_compliant_nested_type=False), flags=NAMED
        )
        yield form("lists and fixed-size lists", arrow_stream(nested(kind, LISTS)), flags=NAMED)
    for kind in [pa.map_(pa.string(), pa.float64()), pa.struct(dict.fromkeys(TOPICS, pa.float32()))]:
        yield form("maps and structs", parquet(nested(kind, MAPS)))
    yield form("a folder of unlike parts", part_folder)
    yield form("partitions by topic", lambda path: pq.write_to_dataset(LONG, path, partition_cols=["topic"]))
    yield form("partitions by day, filtered", by_day, flags=("--partitions", "day=..2024-05-02"))
    for codec in ["uncompressed", "lz4", "zstd"]:
        yield form("Feather", lambda path: feather.write_feather(EDGES, path, compression=codec))  # noqa: B023
    yield form("Arrow stream and Parquet on standard input", arrow_stream(EDGES), stdin=True)
    yield form("Arrow stream and Parquet on standard input", parquet(EDGES), stdin=True)


def pandas_forms() -> Iterator[Form]:
    frame: pd.DataFrame = EDGES.to_pandas()
    shuffled = frame.sample(frac=1, random_state=1)
    yield Form("pandas", "defaults", frame.to_parquet)
    yield Form("pandas", "an unnamed or named index", shuffled.to_parquet)
    yield Form("pandas", "an unnamed or named index", shuffled.rename_axis("line").to_parquet)
    yield Form("pandas", "src and dst as the index", frame.set_index(["src", "dst"]).to_parquet)
    yield Form(
        "pandas",
        "categorical ids",
        frame.astype({"src": str}).astype({"src": "category", "dst": "category"}).to_parquet,
    )
    yield Form("pandas", "nullable types", frame.convert_dtypes().replace({"music": {0.0: pd.NA}}).to_parquet)
    yield Form("pandas", "a time column", frame.assign(seen=pd.Timestamp("2024-05-01", tz="UTC")).to_parquet)
    yield Form("pandas", "Feather", frame.to_feather)
    yield Form("pandas", "CSV with its index", lambda path: path.write_bytes(gzip.compress(frame.to_csv().encode())))
    yield Form("pandas", "JSON Lines", lambda path: frame.to_json(path, orient="records", lines=True))


def polars_forms() -> Iterator[Form]:
    frame = pl.DataFrame(EDGES)
    text = frame.with_columns(pl.col("src").cast(pl.String), pl.col("dst").cast(pl.String).cast(pl.Categorical))
    yield Form("Polars", "defaults", frame.write_parquet)
    writes: list[Write] = [text.write_parquet, text.write_ipc, text.write_ipc_stream]
    for write in writes:
        yield Form("Polars", "string and categorical ids, in Parquet and IPC", write)
    for weights in [pl.concat_list(TOPICS), pl.concat_arr(TOPICS), pl.struct(TOPICS)]:
        shaped = frame.select("src", "dst", weights=weights)
        yield Form("Polars", "lists, arrays and structs", shaped.write_parquet, NAMED)
        yield Form("Polars", "lists, arrays and structs", shaped.write_ipc, NAMED)
    yield Form(
        "Polars", "partitions by topic", lambda path: pl.DataFrame(LONG).write_parquet(path, partition_by="topic")
    )
    days = frame.with_columns(day=pl.col("src") % 3)
    yield Form("Polars", "partitions by a number", lambda path: days.write_parquet(path, partition_by="day"))


def duckdb_forms(db: duckdb.DuckDBPyConnection) -> Iterator[Form]:
    db.register("edges", EDGES)
    db.register("long", LONG)

    def form(name: str, select: str, options: str = "FORMAT parquet", flags: tuple[str, ...] = ()) -> Form:
        return Form("DuckDB", name, lambda path: db.execute(f"COPY ({select}) TO '{path}' ({options})"), flags)

    yield form("defaults", "FROM edges")
    yield form("version 2 encodings", "FROM edges", "FORMAT parquet, PARQUET_VERSION v2, COMPRESSION zstd")
    for kind in ["DECIMAL(4,3)", "DECIMAL(18,3)", "DECIMAL(30,10)"]:
        yield form(
            "decimal weights",
            f"SELECT src::UBIGINT AS src, dst::VARCHAR AS dst, COLUMNS('^m|sport')::{kind} FROM edges",
        )
    values = f"[{', '.join(TOPICS)}]"
    for weights in [values, f"{values}::FLOAT[3]", f"MAP({TOPICS}, {values})", f"struct_pack({', '.join(TOPICS)})"]:
        yield form("lists, arrays, maps and structs", f"SELECT src, dst, {weights} AS weights FROM edges", flags=NAMED)
    yield form("partitions by topic, in Parquet and CSV", "FROM long", "FORMAT parquet, PARTITION_BY topic")
    yield form(
        "partitions by topic, in Parquet and CSV", "FROM long", "FORMAT csv, PARTITION_BY topic, COMPRESSION zstd"
    )


def query(folder: Path, edges: Path | str, *flags: str, stdin: bytes = b"") -> list[dict[str, Any]]:
    command = [os.environ["TAMICS"], "query", "--edges", str(edges), "--queries", str(folder / "queries.csv"), *flags]
    done = subprocess.run(command, input=stdin, capture_output=True, check=False)
    if done.returncode != 0:
        raise AssertionError(done.stderr.decode())
    return [json.loads(line) for line in done.stdout.splitlines()]


def clean_answers(folder: Path, rename: Callable[[int], object]) -> list[dict[str, Any]]:
    lines = [",".join(map(str, [rename(r["src"]), rename(r["dst"]), *(r[t] for t in TOPICS)])) for r in ROWS]
    (folder / "clean.csv").write_text("\n".join([",".join(EDGES.column_names), *lines, ""]))
    answers = query(folder, folder / "clean.csv", "--format", "jsonl")
    assert len(answers) >= 2 and all(a["status"] == "ok" for a in answers), answers
    return answers


def check_form(folder: Path, path: Path, form: Form) -> None:
    form.write(path)
    source, stdin = ("-", path.read_bytes()) if form.stdin else (path, b"")
    got, want = query(folder, source, "--format", "jsonl", *form.flags, stdin=stdin), clean_answers(folder, form.rename)
    assert got == want, f"\n got {got}\nwant {want}"
    row = next(
        (line for line in Path("docs/lakes.md").read_text().splitlines() if line.startswith(f"| {form.tool} |")), ""
    )
    assert form.name in row, "docs/lakes.md does not list this form"


def check_result_parquet(folder: Path, db: duckdb.DuckDBPyConnection) -> None:
    want, out = clean_answers(folder, int), folder / "results.parquet"
    query(folder, folder / "clean.csv", "--out", str(out))
    for table in [pq.read_table(out), db.sql(f"FROM '{out}'").to_arrow_table()]:
        assert table.to_pylist() == want
        types = {field.name: field.type for field in table.schema}
        assert (types["rank"], types["influence"], types["members"].value_type) == (
            pa.int64(),
            pa.float64(),
            pa.string(),
        )


def main() -> int:
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    passed = failed = 0
    with tempfile.TemporaryDirectory() as temp:
        folder = Path(temp)
        (folder / "queries.csv").write_text(QUERIES)
        check_result_parquet(folder, db)
        for forms in [pyarrow_forms(), pandas_forms(), polars_forms(), duckdb_forms(db)]:
            for form in forms:
                try:
                    check_form(folder, folder / f"form-{passed + failed}", form)
                    passed += 1
                except AssertionError as error:
                    print(f"FAILED form {passed + failed}, {form.tool}, {form.name}: {error}")
                    failed += 1
    print(f"interop: {passed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

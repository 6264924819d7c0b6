"""Drives the built program from confluent-kafka, a client that shares no code with ours.

Usage: kafka_client.py WORK_DIR PLAIN_BROKER SECURE_BROKER. The program is $TAMICS. It reaches the
broker through TLS, with a different SASL mechanism for each topic.
"""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import Consumer, Producer
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    NewTopic,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

WORK, PLAIN, SECURE = Path(sys.argv[1]), sys.argv[2], sys.argv[3]
PASSWORD = os.environ["TAMICS_SASL_PASSWORD"]
HUGE = "x" * (17 << 20)
Row = dict[str, Any]


def topic(name: str, mechanism: str) -> Row:
    login = {
        "mechanism": mechanism,
        "username": "ann",
        "password": "${TAMICS_SASL_PASSWORD}",
    }
    tls = {"ca_file": "ca.pem"}
    return {"kafka": {"brokers": [SECURE], "topic": name, "tls": tls, "sasl": login}}


def prepare() -> list[str]:
    """Makes the topics, the users and the pipeline, and returns the command to run."""
    admin = AdminClient({"bootstrap.servers": PLAIN})
    names = ["py-edges", "py-queries", "py-results"]
    topics = [NewTopic(n, 3, config={"max.message.bytes": "20000000"}) for n in names]
    for created in admin.create_topics(topics).values():
        created.result(60)
    for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
        info = ScramCredentialInfo(mechanism, 4096)
        user = UserScramCredentialUpsertion("ann", info, PASSWORD.encode())
        admin.alter_user_scram_credentials([user])["ann"].result(60)
    pipeline = {
        "version": 1,
        "sources": {
            "edges": topic("py-edges", "plain"),
            "queries": topic("py-queries", "scram-sha-256"),
        },
        "graph": {"topic_names": ["jazz", "folk"]},
        "query": {"topics": "jazz", "k": 2, "l": 2, "fresh": True},
        "state": {"dir": "state"},
        "sinks": {
            "results": [{"parquet": "results"}, topic("py-results", "scram-sha-512")],
            "rejected": {"parquet": "rejected"},
        },
    }
    (WORK / "pipeline.yaml").write_text(json.dumps(pipeline))
    return [os.environ["TAMICS"], "run", str(WORK), "--log-format", "json", "-v"]


def clique(vertices: str) -> list[Row]:
    pairs = itertools.permutations(vertices, 2)
    return [{"src": u, "dst": v, "op": "add", "jazz": 0.9} for u, v in pairs]


def edge_key(edge: Row) -> str:
    return json.dumps({"src": edge["src"], "dst": edge["dst"]})


def arrow_stream(rows: list[Row]) -> bytes:
    table, sink = pa.Table.from_pylist(rows), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


class Client:
    """Writes each step as one transaction, and reads the results."""

    def __init__(self) -> None:
        brokers = {"bootstrap.servers": PLAIN}
        sizes = {"compression.type": "lz4", "message.max.bytes": "20000000"}
        self.producer = Producer({**brokers, **sizes, "transactional.id": "py"})
        self.producer.init_transactions(60)
        self.consumer = Consumer(
            {**brokers, "group.id": "py", "auto.offset.reset": "earliest"}
        )
        self.consumer.subscribe(["py-results"])
        self.rows: list[Row] = []

    def send(
        self, to: str, messages: list[tuple[str, str | bytes | None]], commit: bool
    ) -> None:
        self.producer.begin_transaction()
        for key, value in messages:
            self.producer.produce(to, key=key, value=value)
        self.producer.flush(60)  # so that aborted records do reach the log
        if commit:
            self.producer.commit_transaction(60)
        else:
            self.producer.abort_transaction(60)

    def send_edges(self, edges: list[Row], commit: bool) -> None:
        self.send("py-edges", [(edge_key(e), json.dumps(e)) for e in edges], commit)

    def expect(self, query_id: str, value: str | bytes, members: str) -> None:
        self.send("py-queries", [(query_id, value)], commit=True)
        deadline = time.monotonic() + 60
        while not self.rows or self.rows[-1]["query_id"] != query_id:
            assert time.monotonic() < deadline, f"no answer to {query_id}"
            message = self.consumer.poll(1)
            if message is not None:
                assert message.error() is None, message.error()
                self.rows.append(json.loads(message.value() or b""))
                assert message.key() == self.rows[-1]["query_id"].encode()
        assert "".join(sorted(self.rows[-1]["members"])) == members, self.rows[-1]


def converse(client: Client) -> None:
    client.send_edges(clique("abcd"), commit=True)
    client.send_edges(clique("mnopqrst"), commit=False)  # it would be the answer
    client.send("py-edges", [("k", "not JSON")], commit=False)
    client.send("py-queries", [("ghost", '{"id": "ghost"}')], commit=False)
    client.expect("json", '{"id": "json"}', "abcd")

    client.send("py-edges", [("k", arrow_stream(clique("uvwxyz")))], commit=True)
    client.expect("arrow", arrow_stream([{"id": "arrow"}]), "uvwxyz")

    gone = [e for e in clique("abcd") if e["src"] == "d"]
    client.send("py-edges", [(edge_key(e), None) for e in gone], commit=True)
    client.send("py-edges", [("k", b"\0\0\0\0\1avro")], commit=True)
    client.send("py-edges", [("k", HUGE)], commit=True)
    client.expect("tombstones", '{"id": "tombstones", "include": "a"}', "abc")


def main() -> None:
    command = prepare()
    client = Client()
    with (WORK / "log").open("w") as log:
        worker = subprocess.Popen(command, stderr=log)
    try:
        converse(client)
        worker.send_signal(signal.SIGTERM)
        assert worker.wait(60) == 0
    except BaseException:
        worker.kill()
        print((WORK / "log").read_text(), file=sys.stderr)
        raise
    finally:
        client.consumer.close()

    stored = pq.read_table(WORK / "results").to_pylist()
    assert stored == client.rows, (stored, client.rows)
    assert [row["query_id"] for row in stored] == ["json", "arrow", "tombstones"]
    rejected = pq.read_table(WORK / "rejected").sort_by("offset").to_pylist()
    avro, huge = rejected
    assert "Schema Registry" in avro["cause"], avro
    assert huge["raw"] == HUGE and "over the limit" in huge["cause"], huge["cause"]
    assert PASSWORD not in (WORK / "log").read_text()

    wrong = {**os.environ, "TAMICS_SASL_PASSWORD": PASSWORD + "x"}
    refused = subprocess.run(
        command, env=wrong, capture_output=True, text=True, timeout=60, check=False
    )
    assert refused.returncode == 1 and "password" in refused.stderr, refused
    assert PASSWORD not in refused.stderr
    print("confluent-kafka: transactions, Arrow, tombstones, TLS and SASL all agree")


if __name__ == "__main__":
    main()

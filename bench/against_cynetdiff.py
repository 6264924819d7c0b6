"""Compares tamics with CyNetDiff, an independent simulator. `go run ./bench cynetdiff` runs it.

It prints Markdown tables, and exits with status 1 if a check fails. Everything is seeded.
"""

import argparse
import csv
import gzip
import heapq
import json
import math
import random
import subprocess
import sys
import time
from array import array
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from cynetdiff.models import IndependentCascadeModel, LinearThresholdModel

Row = dict[str, Any]
Arc = tuple[str, str, float]

# LT at this alpha has vertices on both sides of the cap on in-weights.
MODELS = [("ic", 0.01), ("ic", 0.1), ("lt", 0.1)]
DEFAULT_PRECISION = 0.05


@dataclass
class Tally:
    """The sizes of the cascades from one set of seeds."""

    seeds: list[int]
    trials: int = 0
    total: float = 0.0
    squares: float = 0.0

    @property
    def mean(self) -> float:
        return self.total / self.trials

    @property
    def half_width(self) -> float:
        variance = max(0.0, self.squares - self.total * self.mean) / (self.trials - 1)
        return 1.96 * math.sqrt(variance / self.trials)


class Simulator:
    """CyNetDiff on one projected graph."""

    def __init__(self, arcs: list[Arc], diffusion: str, alpha: float) -> None:
        names = sorted({name for src, dst, _ in arcs for name in (src, dst)})
        self.number = {name: i for i, name in enumerate(names)}
        live = sorted((self.number[u], self.number[v], alpha * p) for u, v, p in arcs if p > 0)
        degrees, inflow = [0] * len(names), [0.0] * len(names)
        for u, v, weight in live:
            degrees[u] += 1
            inflow[v] += weight
        starts = array("I", accumulate(degrees[:-1], initial=0))
        heads = array("I", (v for _, v, _ in live))
        self.model: Any
        if diffusion == "ic":
            weights = array("f", (weight for _, _, weight in live))
            self.model = IndependentCascadeModel(starts, heads, activation_probs=weights, rng=1)
        else:
            weights = array("f", (weight / max(1.0, inflow[v]) for _, v, weight in live))
            self.model = LinearThresholdModel(starts, heads, influence=weights, rng=1)

    def tally(self, members: list[str]) -> Tally:
        return Tally([self.number[name] for name in members])

    def simulate(self, tally: Tally, trials: int) -> Tally:
        model = self.model
        model.set_seeds(tally.seeds)
        for _ in range(trials):
            model.reset_model()
            model.advance_until_completion()
            size = model.get_num_activated_nodes()
            tally.total += size
            tally.squares += size * size
        tally.trials += trials
        return tally

    def refine(self, tally: Tally, precision: float) -> Tally:
        """Simulates until the 95% interval is that narrow."""
        while tally.trials == 0 or tally.half_width > precision * tally.mean:
            self.simulate(tally, max(64, tally.trials // 8))
        return tally

    def weakest(self, members: list[str], precision: float) -> Tally:
        """Scores a group as tamics does: the weakest to the precision, the rest to three times it."""
        tallies = [self.refine(self.tally([name]), 3 * precision) for name in members]
        while True:
            least = min(tallies, key=lambda tally: tally.mean)
            if least.half_width <= precision * least.mean:
                return least
            self.refine(least, precision)

    def greedy(self, count: int, trials: int) -> Tally:
        """Picks seeds by marginal gain. Gains only fall, so a stale one is an upper bound."""
        seeds: list[int] = []
        heap = [(-math.inf, v, -1) for v in self.number.values()]
        while len(seeds) < count:
            _, v, known_at = heapq.heappop(heap)
            if known_at == len(seeds):
                seeds.append(v)
            else:
                gain = self.model.compute_marginal_gains(seeds, [v], trials)[1]
                heapq.heappush(heap, (-gain, v, len(seeds)))
        return Tally(seeds)


@dataclass
class Tamics:
    """The built program, on one graph and one thread."""

    program: str
    graph: list[str]

    def ask(
        self, diffusion: str, alpha: float, queries: list[Row], work: Path, seed: int = 0
    ) -> tuple[list[Row], float]:
        """Returns the rows, and the milliseconds that they took after loading."""
        path = work / "asked.jsonl"
        path.write_text("".join(json.dumps(query) + "\n" for query in queries))
        command = [self.program, "query", *self.graph, "--queries", str(path), "--format", "jsonl"]
        command += ["--diffusion", diffusion, "--alpha", str(alpha), "--seed", str(seed)]
        command += ["--threads", "1", "--verbose", "--log-format", "json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(f"{' '.join(command)}\n{done.stderr}")
        log = {key: value for line in done.stderr.splitlines() for key, value in json.loads(line).items()}
        return [json.loads(line) for line in done.stdout.splitlines()], float(log["answer_ms"])


def read_table(path: Path) -> list[list[str]]:
    with gzip.open(path, "rt", newline="") if path.suffix == ".gz" else path.open(newline="") as file:
        return list(csv.reader(file))[1:]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |")


def print_table(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    print_row(*columns)
    print("|" + "---|" * len(columns))


class RealGraph:
    """A directed graph with weights on its vertices, and its queries' communities."""

    def __init__(self, program: str, data: Path, work: Path, queries: int) -> None:
        edges, vertices = data / "edges.csv.gz", data / "vertices.csv.gz"
        self.name, self.work = data.name, work
        self.tamics = Tamics(program, ["--edges", str(edges), "--vertices", str(vertices)])
        self.edges = read_table(edges)
        self.interests = {row[0]: [float(x) for x in row[1:]] for row in read_table(vertices)}
        mixes = [[float(x) for x in row[4:]] for row in read_table(data / "queries.csv")[:queries]]
        rows, _ = self.tamics.ask(*MODELS[0], [{"topics": mix} for mix in mixes], work)
        self.groups = [(mix, row["members"]) for mix, row in zip(mixes, rows, strict=True) if row["members"]]
        self.arcs = [self.project(mix) for mix, _ in self.groups]

    def project(self, mix: list[float]) -> list[Arc]:
        sums = [0.0] * len(self.edges)
        for topic, weight in enumerate(mix):
            if weight > 0:
                share, column = weight / sum(mix), {v: w[topic] for v, w in self.interests.items()}
                sums = [x + share * column[u] * column[v] for x, (u, v) in zip(sums, self.edges, strict=True)]
        return [(u, v, min(1.0, x)) for x, (u, v) in zip(sums, self.edges, strict=True) if x > 0]


def check_agreement(graph: RealGraph, precision: float) -> bool:
    """Honest intervals miss each other now and then, so a miss gets one second look, on new samples.

    That look is twice as precise, which a real difference does not survive.
    """
    columns = "Model", "α", "Of", "Precision", "tamics", "CyNetDiff", "They overlap"
    print_table(f"Agreement on {graph.name}: 95% intervals", *columns)
    mix, members = graph.groups[0]
    passed = True
    for diffusion, alpha in MODELS:
        simulator = Simulator(graph.arcs[0], diffusion, alpha)
        cases = [
            ("influence", "the first member", members[:1]),
            ("influence", "the last member", members[-1:]),
            ("reach", f"all {len(members)} members", members),
        ]
        for seed, width in enumerate([precision, precision / 2]):
            common = {"topics": mix, "kind": "group", "precision": width}
            queries = [{**common, "members": group, "reach": column == "reach"} for column, _, group in cases]
            rows = graph.tamics.ask(diffusion, alpha, queries, graph.work, seed)[0] if cases else []
            missed = []
            for (column, who, group), row in zip(cases, rows, strict=True):
                theirs = simulator.refine(simulator.simulate(simulator.tally(group), 500), width)
                low, high = theirs.mean - theirs.half_width, theirs.mean + theirs.half_width
                our_low, our_high = row[f"{column}_low"], row[f"{column}_high"]
                overlap = our_low <= high and low <= our_high
                if not overlap:
                    missed.append((column, who, group))
                cells = f"{column} of {who}", str(width), f"{our_low:.2f} to {our_high:.2f}", f"{low:.2f} to {high:.2f}"
                print_row(diffusion, str(alpha), *cells, "yes" if overlap else "**no**")
            cases = missed
        passed = passed and not cases
    return passed


def check_seeds(program: str, work: Path) -> bool:
    vertices, count, alpha, bar = 120, 5, 0.5, 0.98
    chance = random.Random(1)
    # Squaring makes hubs, whose overlapping reach is what a good choice must see.
    pairs = {(int(vertices * chance.random() ** 2), chance.randrange(vertices)) for _ in range(4 * vertices)}
    arcs = [(str(u), str(v), chance.randint(10, 100) / 100) for u, v in sorted(pairs) if u != v]
    path = work / "small.csv"
    path.write_text("src,dst,news\n" + "".join(f"{u},{v},{p}\n" for u, v, p in arcs))
    tamics = Tamics(program, ["--edges", str(path)])

    title = f"{count} seeds on a generated graph of {len(arcs)} edges: reach by CyNetDiff"
    print_table(title, "Model", "tamics's seeds", "Greedy seeds", "Ratio", "Target")
    passed = True
    for diffusion in ("ic", "lt"):
        rows, _ = tamics.ask(diffusion, alpha, [{"topics": "news", "kind": "seeds", "top": count}], work)
        simulator = Simulator(arcs, diffusion, alpha)
        ours = simulator.refine(simulator.tally(rows[0]["members"]), 0.003).mean
        theirs = simulator.refine(simulator.greedy(count, 2000), 0.003).mean
        met = len(rows[0]["members"]) == count and ours >= bar * theirs
        passed = passed and met
        print_row(diffusion, ours, theirs, f"{ours / theirs:.3f}", f"≥ {bar}: " + ("met" if met else "**missed**"))
    return passed


def compare_times(graph: RealGraph) -> None:
    title = f"Scoring {len(graph.groups)} communities on {graph.name} to ±{DEFAULT_PRECISION:.0%}, on one thread"
    columns = "tamics, ms a group", "CyNetDiff, ms a group", "Times as fast", "Mean influence, ours / theirs"
    print_table(title, "Model", "α", *columns)
    queries = [{"topics": mix, "kind": "group", "members": members} for mix, members in graph.groups]
    n = len(queries)
    for diffusion, alpha in MODELS:
        rows, ours = graph.tamics.ask(diffusion, alpha, queries, graph.work)
        theirs = influence = 0.0
        for (_, members), arcs in zip(graph.groups, graph.arcs, strict=True):
            simulator = Simulator(arcs, diffusion, alpha)
            start = time.perf_counter()
            influence += simulator.weakest(members, DEFAULT_PRECISION).mean
            theirs += (time.perf_counter() - start) * 1000
        influences = f"{sum(row['influence'] for row in rows) / n:.2f} / {influence / n:.2f}"
        print_row(diffusion, str(alpha), ours / n, theirs / n, theirs / ours, influences)
    print("\ntamics's time includes projecting the graph. CyNetDiff's is its simulation alone, called from Python.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tamics", required=True)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--queries", type=int, required=True)
    parser.add_argument("--precision", type=float, required=True)
    args = parser.parse_args()

    graph = RealGraph(args.tamics, args.data, args.work, max(1, args.queries))
    passed = [check_agreement(graph, args.precision), check_seeds(args.tamics, args.work)]
    if args.queries > 0:
        compare_times(graph)
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()

"""The measured sections of docs/benchmarks.md, each as Markdown."""

import csv
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import grow
from measure import ROOT, Bench, Row

EXAMPLES = ROOT / "examples"
RIVALS = ROOT / "benchmarks" / "rivals"
GROWN = [EXAMPLES / "core" / "election.p", EXAMPLES / "beyond" / "ticket_lock.p"]
FACTOR = 10
SWITCHES = ["causal-reduction", "segments", "entailment", "generalization"]

# Seconds for one run.
SUITE_LIMIT = 60
RIVAL_LIMIT = 20
GROWTH_LIMIT = 20
ABLATION_LIMIT = 3

COUNTS = {
    "Explored": "nodes_explored",
    "Kept": "nodes_kept",
    "Actors": "actors_materialized",
    "History": "history_length",
    "Segments": "segments",
    "Feasibility": "feasibility_queries",
    "Entailment": "entailment_queries",
}


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def targets(*rows: Sequence[str]) -> str:
    return table(["Target", "Result"], rows)


def target(words: str, misses: Sequence[str]) -> list[str]:
    return [words, "**missed**: " + ", ".join(misses) if misses else "met"]


def name(row: Row) -> str:
    return Path(row["model"]).stem


def seconds(row: Row) -> str:
    return f"{row['verify_seconds']:.3f}"


def certificate(row: Row) -> list[str]:
    return [f"{row['certificate_bytes'] / 1e3:.1f}", f"{row['check_seconds'] * 1e3:.1f}"]


def expected() -> dict[Path, str]:
    with open(EXAMPLES / "expected.tsv", encoding="utf-8", newline="") as file:
        return {EXAMPLES / line["file"]: line["verdict"] for line in csv.DictReader(file, delimiter="\t")}


def suite(bench: Bench) -> str:
    verdicts = expected()
    rows = [bench.median(model, SUITE_LIMIT) for model in verdicts]
    core = [row for row in rows if Path(row["model"]).parent.name == "core"]
    paxos = [row for row in rows if name(row) == "paxos"]
    rest = [row for row in rows if row not in core + paxos]

    def wrong(row: Row) -> bool:
        return bool(row["verdict"] != verdicts[Path(row["model"])])

    def over(group: list[Row], **limits: float) -> list[str]:
        return [name(row) for row in group if wrong(row) or any(row[key] >= limit for key, limit in limits.items())]

    def cells(row: Row) -> list[object]:
        counts, memory = (row[key] for key in COUNTS.values()), f"{row['peak_memory_bytes'] / 1e6:.0f}"
        return [name(row), row["verdict"], *counts, seconds(row), memory, *certificate(row)]

    # A search that gives up has nothing to check, and its time would flatter the share.
    decided = [row for row in rows if not wrong(row)]
    proving, checking = (sum(row[key] for row in decided) for key in ("verify_seconds", "check_seconds"))
    share = f"{checking:.3f} s against {proving:.3f} s ({checking / proving:.1%}) over {len(decided)} models"
    headings = ["Model", "Verdict", *COUNTS, "Time/s", "Memory/MB", "Cert/kB", "Check/ms"]
    results = targets(
        target(f"The expected verdict for all {len(rows)}", over(rows)),
        target("Each core model in under 2 s and 200 MB", over(core, verify_seconds=2, peak_memory_bytes=200e6)),
        target("Each core check in under 50 ms", over(core, check_seconds=0.05)),
        target("Paxos in under 60 s and 1 GB", over(paxos, verify_seconds=60, peak_memory_bytes=1e9)),
        target("Each other model in under 5 s", over(rest, verify_seconds=5)),
        ["Checking at under a fifth of proving", f"{'met' if checking < proving / 5 else '**missed**'}: {share}"],
    )
    return f"{table(headings, map(cells, rows))}\n\n{results}"


def rivals(bench: Bench) -> str:
    stems = {file.stem for file in RIVALS.iterdir()}
    programs = {"cubicle": bench.cubicle, "mypyvy": bench.mypyvy}
    options = [f"--rivals={RIVALS}", *(f"--{tool}={program}" for tool, program in programs.items() if program)]
    rows = bench.run([model for model in expected() if model.stem in stems], RIVAL_LIMIT, options)

    def cells(row: Row, attempt: Row) -> list[object]:
        bound = "> " if attempt["verdict"] == "timeout" else ""
        ratio = "" if attempt["ratio"] is None else f"{bound}{attempt['ratio']:.2f}"
        ours = f"{row['wall_seconds']:.3f}" if row["verdict"] == "safe" else row["verdict"]
        tool = f"`{attempt['tool']} {attempt['options']}".strip() + "`"
        return [name(row), ours, tool, attempt["verdict"], f"{bound}{attempt['wall_seconds']:.3f}", ratio]

    def judged(words: str, tool: str, least_ratio: float, least_seconds: float) -> list[str]:
        """Against the tool's fastest proof of each model, or its time limit where it has none."""
        misses, compared = [], []
        for row in rows:
            counted = (it for it in row["rivals"] if it["tool"] == tool and it["verdict"] in ("safe", "timeout"))
            best = min(counted, key=lambda attempt: attempt["wall_seconds"], default=None)
            if best and best["wall_seconds"] > least_seconds:
                compared.append(name(row))
                if (best["ratio"] or 0) < least_ratio:
                    misses.append(name(row))
        return target(words, misses) if compared else [words, "no such model"]

    results = [judged("20 times faster than `updr` on each", "updr", 20, 0)] if bench.mypyvy else []
    if bench.cubicle:
        results.append(judged("No slower than Cubicle wherever it needs over 0.1 s", "cubicle", 1, 0.1))
    headings = ["Model", "Hindsight/s", "Other tool", "Its verdict", "Its time/s", "Ratio"]
    lines = (cells(row, attempt) for row in rows for attempt in row["rivals"])
    return f"{table(headings, lines)}\n\n{targets(*results)}"


def growth(bench: Bench) -> str:
    lines: list[list[object]] = []
    costly, superlinear = [], []
    for model in GROWN:
        with tempfile.TemporaryDirectory() as folder:
            paths = [model, *grow.write_all(model, Path(folder), FACTOR)]
            base, *grown = (bench.median(path, GROWTH_LIMIT) for path in paths)
        for way, row in zip([None, *grow.WAYS], [base, *grown]):
            proved = row["verdict"] == base["verdict"] == "safe"
            keys = ("verify_seconds", "certificate_bytes", "check_seconds")
            time, size, check = (row[key] / base[key] for key in keys)
            ratios = [f"{ratio:.1f}" if proved else "" for ratio in (time, size, check)]
            label = f"{model.stem}, {way.__name__}" if way else model.stem
            lines.append([label, row["verdict"], row["nodes_explored"], seconds(row), *certificate(row), *ratios])
            if way in grow.UNRELATED and (not proved or time > 1.5):
                costly.append(name(row))
            if not proved or check > 1.5 * size:
                superlinear.append(name(row))
    headings = ["Model", "Verdict", "Explored", "Time/s", "Cert/kB", "Check/ms", "Time ×", "Cert ×", "Check ×"]
    results = targets(
        target("Unrelated code costs next to nothing: at most 1.5 times the time", costly),
        target("Checking is linear: at most 1.5 times the time for each byte", superlinear),
    )
    return f"{table(headings, lines)}\n\n{results}"


def ablations(bench: Bench) -> str:
    models = [model for model, verdict in expected().items() if model.parent.name == "core" and verdict == "safe"]
    columns = [bench.run(models, ABLATION_LIMIT, options) for options in ([], *([f"--no-{it}"] for it in SWITCHES))]

    def cell(row: Row) -> str:
        result = f"{seconds(row)} s" if row["verdict"] == "safe" else f"**{row['verdict']}**"
        return f"{result} ({row['nodes_explored']}, {row['feasibility_queries'] + row['entailment_queries']})"

    headings = ["Model", "Everything on", *(f"`--no-{switch}`" for switch in SWITCHES)]
    return table(headings, ([name(rows[0]), *map(cell, rows)] for rows in zip(*columns)))

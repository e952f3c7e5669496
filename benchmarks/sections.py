"""The measured sections of docs/benchmarks.md, each as Markdown."""

import csv
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import grow
from measure import ROOT, Bench, Row, elapsed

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


def name(row: Row) -> str:
    return Path(row["model"]).stem


def seconds(row: Row) -> str:
    return f"{row['verify_seconds']:.3f}"


def certificate(row: Row) -> list[str]:
    return [f"{row['certificate_bytes'] / 1e3:.1f}", f"{row['check_seconds'] * 1e3:.1f}"]


def expected(listing: str = "expected.tsv") -> dict[Path, str]:
    with open(EXAMPLES / listing, encoding="utf-8", newline="") as file:
        return {EXAMPLES / line["file"]: line["verdict"] for line in csv.DictReader(file, delimiter="\t")}


def suite(bench: Bench) -> str:
    verdicts = expected()
    rows = [bench.median(model, SUITE_LIMIT) for model in verdicts]

    def cells(row: Row) -> list[object]:
        counts, memory = (row[key] for key in COUNTS.values()), f"{row['peak_memory_bytes'] / 1e6:.0f}"
        return [name(row), row["verdict"], *counts, seconds(row), memory, *certificate(row)]

    # A search that gives up has nothing to check, and its time would flatter the share.
    decided = [row for row in rows if row["verdict"] == verdicts[Path(row["model"])]]
    proving, checking = (sum(row[key] for row in decided) for key in ("verify_seconds", "check_seconds"))
    share = (
        f"{len(decided)} of the {len(rows)} get the expected verdict. Together they take {proving:.3f} s to decide "
        f"and {checking:.3f} s ({checking / proving:.1%}) to check."
    )
    headings = ["Model", "Verdict", *COUNTS, "Time/s", "Memory/MB", "Cert/kB", "Check/ms"]
    return f"{table(headings, map(cells, rows))}\n\n{share}"


def rivals(bench: Bench) -> str:
    stems = {file.stem for file in RIVALS.iterdir()}
    programs = {"cubicle": bench.cubicle, "mypyvy": bench.mypyvy}
    options = [f"--rivals={RIVALS}", *(f"--{tool}={program}" for tool, program in programs.items() if program)]
    rows = bench.run([model for model in expected() | expected("subjects.tsv") if model.stem in stems], RIVAL_LIMIT, options)

    def cells(row: Row, attempt: Row) -> list[object]:
        bound = "> " if attempt["verdict"] == "timeout" else ""
        ratio = "" if attempt["ratio"] is None else f"{bound}{attempt['ratio']:.2f}"
        ours = f"{row['wall_seconds']:.3f}" if row["verdict"] == "safe" else row["verdict"]
        tool = f"`{attempt['tool']} {attempt['options']}".strip() + "`"
        return [name(row), ours, tool, attempt["verdict"], f"{bound}{attempt['wall_seconds']:.3f}", ratio]

    headings = ["Model", "Hindsight/s", "Other tool", "Its verdict", "Its time/s", "Ratio"]
    lines = (cells(row, attempt) for row in rows for attempt in row["rivals"])
    return table(headings, lines)


def induction(bench: Bench) -> str:
    lines: list[list[str]] = []
    for lemmas in sorted(RIVALS.glob("*.lemmas")):
        with tempfile.NamedTemporaryFile(suffix=".pyv") as model:
            Path(model.name).write_bytes(lemmas.with_suffix(".pyv").read_bytes() + lemmas.read_bytes())
            theirs = elapsed([str(bench.mypyvy), "verify", model.name])
        ours = elapsed([bench.hindsight, "verify", "--induction", str(EXAMPLES / "lemmas" / f"{lemmas.stem}.p")])
        lines.append([lemmas.stem, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.2f}"])
    return table(["Model", "`--induction`/s", "`mypyvy verify`/s", "Ratio"], lines)


def growth(bench: Bench) -> str:
    lines: list[list[object]] = []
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
    headings = ["Model", "Verdict", "Explored", "Time/s", "Cert/kB", "Check/ms", "Time ×", "Cert ×", "Check ×"]
    return table(headings, lines)


def ablations(bench: Bench) -> str:
    models = [model for model, verdict in expected().items() if model.parent.name == "core" and verdict == "safe"]
    columns = [bench.run(models, ABLATION_LIMIT, options) for options in ([], *([f"--no-{it}"] for it in SWITCHES))]

    def cell(row: Row) -> str:
        result = f"{seconds(row)} s" if row["verdict"] == "safe" else f"**{row['verdict']}**"
        return f"{result} ({row['nodes_explored']}, {row['feasibility_queries'] + row['entailment_queries']})"

    headings = ["Model", "Everything on", *(f"`--no-{switch}`" for switch in SWITCHES)]
    return table(headings, ([name(rows[0]), *map(cell, rows)] for rows in zip(*columns)))

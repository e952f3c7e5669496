"""The measured sections on the protocols of examples/subjects.tsv, each as Markdown."""

import tempfile
from pathlib import Path

import rewrite
import tree
from measure import Bench, Row, elapsed
from sections import EXAMPLES, SUITE_LIMIT, certificate, expected, table

# A rewrite counts if it is proved within so many times the model's own time.
PATIENCE = 5
# The longest proofs of this table.
LONG = ["consensus/multi_paxos", "consensus/multi_paxos_slots", "consensus/paxos_retries", "replication/primary_backup"]


def rewrites(bench: Bench, model: Path, base: Row) -> list[bool]:
    limit = PATIENCE * base["wall_seconds"]
    with tempfile.TemporaryDirectory() as folder:
        rows = bench.run(rewrite.write_all(model, Path(folder)), limit)
    return [row["verdict"] == "safe" and row["wall_seconds"] < limit for row in rows]


def results(bench: Bench) -> str:
    lines: list[list[object]] = []
    kept: list[bool] = []
    for model, verdict in expected("subjects.tsv").items():
        [row] = bench.run([model], SUITE_LIMIT)
        proved = rewrites(bench, model, row) if row["verdict"] == "safe" else []
        kept += proved
        found = verdict if row["verdict"] == verdict else f"**{row['verdict']}**"
        costs = [f"{row['wall_seconds']:.2f}", f"{row['peak_memory_bytes'] / 1e6:.0f}", *certificate(row)]
        label = f"{model.parent.name}/{model.stem}"
        lines.append([label, found, row["nodes_explored"], row["nodes_kept"], *costs, sum(proved) if proved else ""])
    headings = ["Model", "Verdict", "Explored", "Kept", "Time/s", "Memory/MB", "Cert/kB", "Check/ms", "Rewrites"]
    return f"{table(headings, lines)}\n\n{sum(kept)} of the {len(kept)} rewrites are proved in time."


def edited(model: Path) -> str:
    """With one handler that also counts its runs."""
    words = tree.read(model.read_text(encoding="utf-8"))
    _, members = next(rewrite.machines(words))
    nested = [item for state in tree.items(members) if rewrite.is_state(state) for item in tree.items(tree.inside(state[-1]))]
    handler = next(it for it in tree.items(members) + nested if it[0] == "on" and it[1] != "eInit" and it[-1] != ";")
    tree.inside(handler[-1]).extend(tree.read("handlerRuns = handlerRuns + 1;"))
    members[:0] = tree.read("var handlerRuns: int;")
    return tree.text(words)


def again(bench: Bench) -> str:
    lines: list[list[str]] = []
    verify = [bench.hindsight, "verify", f"--timeout={4 * SUITE_LIMIT}"]
    for model in (EXAMPLES / f"{name}.p" for name in LONG):
        with tempfile.TemporaryDirectory() as folder:
            proof, edit = Path(folder) / "proof.json", Path(folder) / model.name
            edit.write_text(edited(model), encoding="utf-8")
            one, two = (elapsed([*verify, str(model), f"--jobs={jobs}", f"--cert={proof}"]) for jobs in (1, 2))
            reused = elapsed([*verify, str(edit), "--jobs=2", f"--reuse={proof}"])
        lines.append([model.stem, *(f"{it:.2f}" for it in (one, two, one / two, reused)), f"{two / reused:.1f}"])
    return table(["Model", "One core/s", "Two cores/s", "Ratio", "`--reuse`/s", "Ratio"], lines)

"""The section on Lean's kernel: the time and memory that it takes to check each export."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from measure import ROOT, Bench, BenchError
from sections import expected, table

LEAN = ROOT / "scripts" / "lean"


def timed(what: str, *arguments: str | Path) -> list[str]:
    """Cells for the time, CPU time and peak memory of a call to Lean, which must succeed."""
    with tempfile.TemporaryFile() as log:
        start = time.monotonic()
        process = subprocess.Popen([LEAN, *arguments], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.monotonic() - start
        if status:
            log.seek(0)
            raise BenchError(f"Lean rejects {what}:\n{log.read().decode(errors='replace')}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return [f"{elapsed:.1f}", f"{usage.ru_utime + usage.ru_stime:.1f}", f"{megabytes:.0f}"]


def size(certificate: dict[str, Any]) -> list[object]:
    """Cells for the kinds of its claims, and its numbers of nodes and of rules or steps."""
    nodes, claims = certificate["nodes"], [claim["evidence"] for claim in certificate["claims"]]
    lists = [node["initial"] for node in nodes]
    lists += [each["derivation"] for node in nodes for each in node["predecessors"]]
    lists += [claim.get("safe", []) + claim.get("unsafe", {}).get("steps", []) for claim in claims]
    return [", ".join(sorted({kind for claim in claims for kind in claim})), len(nodes), f"{sum(map(len, lists)):,}"]


def exports(bench: Bench) -> str:
    toolchain = subprocess.run([LEAN, "name"], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
    with tempfile.TemporaryDirectory() as scratch:
        library, export = Path(scratch, "library"), Path(scratch, "Export.lean")
        shutil.copytree(ROOT / "lean", library, ignore=shutil.ignore_patterns(".lake"))
        rows = [["the library, from clean", "", "", "", *timed("the library", "build", library, "Hindsight")]]
        for path in bench.inputs or expected():
            certificate = path
            if path.suffix != ".json":
                certificate = Path(scratch, "certificate.json")
                certificate.unlink(missing_ok=True)
                subprocess.run([bench.hindsight, "verify", path, "--cert", certificate], stdout=subprocess.DEVNULL)
            subprocess.run([bench.hindsight, "export-lean", certificate, "-o", export], check=True)
            cells = size(json.loads(certificate.read_bytes())) + timed(path.stem, "check", library, export)
            rows.append([path.stem, *cells])
    headings = ["Input", "Claims", "Nodes", "Rules or steps", "Time/s", "CPU/s", "Memory/MB"]
    return f"{table(headings, rows)}\n\nLean is {toolchain}."

"""Runs `hindsight bench`, and describes the machine that it runs on."""

import json
import os
import platform
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent

# One model in the JSON of `hindsight bench`.
Row = dict[str, Any]


class BenchError(Exception):
    pass


def release_build() -> str:
    command = ["cargo", "build", "--release", "--locked", "-p", "hindsight", "--message-format=json-render-diagnostics"]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    programs: list[str | None] = [json.loads(line).get("executable") for line in output.splitlines()]
    return next(program for program in programs if program)


def elapsed(command: Sequence[str]) -> float:
    """The seconds that a command takes to succeed, for what `hindsight bench` does not run."""
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return name[1] if name else platform.machine()


@dataclass(frozen=True)
class Bench:
    hindsight: str
    cubicle: str | None
    mypyvy: str | None
    inputs: Sequence[Path]

    def run(self, models: Sequence[Path], timeout: float, options: Sequence[str] = ()) -> list[Row]:
        command = [self.hindsight, "bench", "--json", f"--timeout={timeout}", *options, *map(str, models)]
        ran = subprocess.run(command, capture_output=True, text=True)
        if not ran.stdout:
            raise BenchError(ran.stderr.strip().removeprefix("error: ") or f"{self.hindsight} printed nothing")
        rows: list[Row] = json.loads(ran.stdout)["models"]
        for row in rows:
            for part in (row, *row.get("rivals", ())):
                if "error" in part:
                    raise BenchError(f"{row['model']}: {part['error']}")
        return rows

    def median(self, model: Path, timeout: float) -> Row:
        """The middle one of three runs where a run is short enough for noise to matter, else a single run."""
        rows = self.run([model], timeout)
        if rows[0]["wall_seconds"] < 1:
            rows += self.run([model, model], timeout)
        return sorted(rows, key=lambda row: row["verify_seconds"])[len(rows) // 2]

    def conditions(self) -> str:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
        return (
            f"Measured on {processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}, "
            f"with a load average of {os.getloadavg()[0]:.1f} at the start."
        )

#!/usr/bin/env python3
"""Grows a P model in several ways, each into a file, to measure how proving and checking scale."""

import argparse
import re
import sys
from collections.abc import Callable
from pathlib import Path

DECLARATION = re.compile(r"\b(?:type|enum|event|machine|spec|pure|fun|invariant)\s+(\w+)")
ENUM_MEMBERS = re.compile(r"\benum\s+\w+\s*\{([^}]*)\}")
MACHINE = re.compile(r"\bmachine\s+(\w+)\s*\{")
HANDLER = re.compile(r"\bon\s+\w+")
FIELD = re.compile(r"\bvar\s+\w+")
PROPERTY = re.compile(r"\binvariant\s+\w+[^;]*;")


def uncommented(source: str) -> str:
    return re.sub(r"//[^\n]*|/\*.*?\*/", "", source, flags=re.DOTALL)


def renamed(text: str, names: set[str], copy: int) -> str:
    return re.sub(r"\w+", lambda word: f"{word[0]}_{copy}" if word[0] in names else word[0], text)


def global_names(source: str) -> set[str]:
    members = {name for body in ENUM_MEMBERS.findall(source) for name in re.findall(r"[A-Za-z_]\w*", body)}
    # Every copy shares `eInit`, which is part of the language.
    return (set(DECLARATION.findall(source)) | members) - {"eInit"}


def in_first_machine(source: str, events: str, members: str) -> str:
    return events + MACHINE.sub(lambda opening: f"{opening[0]}\n{members}", source, count=1)


def handlers(source: str, factor: int) -> str:
    """More handlers in one machine. They pass a message along a chain and count it in one new field."""
    count = len(HANDLER.findall(source)) * (factor - 1)
    events = "".join(f"event eExtra{i};\n" for i in range(count + 1))
    chain = (f"  on eExtra{i} do {{ extra = extra + 1; send this, eExtra{i + 1}; }}\n" for i in range(count))
    return in_first_machine(source, events, "  var extra: int;\n" + "".join(chain))


def fields(source: str, factor: int) -> str:
    """More fields in one machine, which one new handler shifts a value through."""
    count = max(1, len(FIELD.findall(source))) * (factor - 1)
    declarations = "".join(f"  var extra{i}: int;\n" for i in range(count))
    shift = "".join(f"    extra{i} = extra{i - 1};\n" for i in range(count - 1, 0, -1))
    handler = f"  on eExtra do (input: int) {{\n{shift}    extra0 = input;\n  }}\n"
    return in_first_machine(source, "event eExtra: int;\n", declarations + handler)


def properties(source: str, factor: int) -> str:
    """Each property again under other names, so that one proof could serve them all."""
    stated = "\n".join(PROPERTY.findall(source)) + "\n"
    return source + "".join(renamed(stated, set(DECLARATION.findall(stated)), copy) for copy in range(1, factor))


def bystanders(source: str, factor: int) -> str:
    """Renamed copies of the protocol, without their properties."""
    silent = PROPERTY.sub("", source)
    return source + "".join(renamed(silent, global_names(source), copy) for copy in range(1, factor))


def copies(source: str, factor: int) -> str:
    """Renamed copies of the protocol, each with its properties."""
    return source + "".join(renamed(source, global_names(source), copy) for copy in range(1, factor))


WAYS: list[Callable[[str, int], str]] = [handlers, fields, bystanders, properties, copies]


def write_all(model: Path, folder: Path, factor: int) -> list[Path]:
    """Writes a file for each of `WAYS`, in that order."""
    source = uncommented(model.read_text(encoding="utf-8"))
    if not MACHINE.search(source) or not PROPERTY.search(source):
        raise ValueError(f"{model} must have a machine and an invariant")
    if factor < 2:
        raise ValueError("the factor must be 2 or more")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{model.stem}_{way.__name__}.p" for way in WAYS]
    for way, path in zip(WAYS, paths):
        path.write_text(way(source, factor), encoding="utf-8")
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a .p file")
    parser.add_argument("folder", type=Path, help="where the grown models go")
    parser.add_argument("--factor", type=int, default=10, help="how many times larger (default: %(default)s)")
    arguments = parser.parse_args()
    try:
        print(*write_all(arguments.model, arguments.folder, arguments.factor), sep="\n")
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()

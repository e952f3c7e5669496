#!/usr/bin/env python3
"""Spells a P model in other ways that keep its meaning, each into a file, to measure whether its proof survives."""

import argparse
import random
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

sys.dont_write_bytecode = True

from tree import Group, Words, flat, inside, items, joined, levels, opens, read, split, text  # noqa: E402

DECLARES = ("type", "enum", "event", "machine", "spec", "pure", "fun", "param", "state", "invariant")
# Operators that bind less tightly than `&&`, and words that start a formula.
LOOSER = ("||", "==>", "<==>", "::", ":", ";", ",", "=", "return", "axiom", "init-condition", "assert", "assume", "ensures")


def declared(model: Words, keyword: str) -> dict[str, Words]:
    return {str(item[1]): item for item in items(model) if item[0] == keyword}


def machines(model: Words) -> Iterator[tuple[str, Words]]:
    return ((name, inside(item[-1])) for name, item in declared(model, "machine").items())


def is_state(item: Words) -> bool:
    return "state" in item[:2]


def variables(item: Words) -> list[str]:
    return [str(word) for word in item[1 : item.index(":")] if word != ","] if item[0] == "var" else []


def binders(item: Words) -> dict[str, str]:
    """The first word of the type of each name that is given one."""
    words = list(flat(item))
    return {words[at - 1]: words[at + 1] for at, word in enumerate(words) if word == ":"}


def reorder(model: Words, rng: random.Random) -> None:
    """Shuffles the events, the machines, their fields, states and handlers, and conjuncts that cannot fail."""
    calls = {"$", "[", "forall", "exists", "choose"} | {name for word, name in pairs(model) if word == "fun"}
    for level in levels(model):
        ends = [at for at, word in enumerate(level.parts) if word in LOOSER]
        for start, end in zip([-1, *ends], [*ends, len(level.parts)]):
            conjuncts = split(level.parts[start + 1 : end], "&&")
            if calls.isdisjoint(flat(level.parts[start + 1 : end])):
                rng.shuffle(conjuncts)
                level.parts[start + 1 : end] = joined(conjuncts, "&&")
    for _, members in machines(model):
        for body in [*(inside(item[-1]) for item in items(members) if is_state(item)), members]:
            body[:] = joined(rng.sample(items(body), len(items(body))))
    top = items(model)
    for keyword in ("event", "machine"):
        places = [at for at, item in enumerate(top) if item[0] == keyword]
        for at, item in zip(places, [top[at] for at in rng.sample(places, len(places))]):
            top[at] = item
    model[:] = joined(top)


def pairs(words: Words) -> Iterator[tuple[str, str]]:
    all_words = list(flat(words))
    return zip(all_words, all_words[1:])


def names(model: Words, rng: random.Random) -> None:
    """Gives everything that the model declares another name."""
    own = {name for word, name in pairs(model) if word in DECLARES and name.isidentifier()} | set(binders(model))
    own |= {name for level in levels(model) if level.bracket == "{" for it in items(level.parts) for name in variables(it)}
    own |= {word for item in declared(model, "enum").values() for word in flat(item[2:]) if word.isidentifier()}
    old = sorted(own - {"eInit"})
    new = dict(zip(old, (f"n{number}" for number in rng.sample(range(1000), len(old)))))
    for level in levels(model):
        level.parts[:] = [new.get(word, word) if isinstance(word, str) else word for word in level.parts]


def states(model: Words, _: random.Random) -> None:
    """Keeps each machine's state in an enum field, with one handler for each event. A message that would wait is
    dropped, which the network may do anyway. A machine without states gets one."""
    payloads = {name: text(item[3:-1]) for name, item in declared(model, "event").items()}
    for machine, members in machines(model):
        own = sorted(filter(is_state, items(members)), key=lambda state: state[0] != "start")
        if not own:
            inner = [item for item in items(members) if item[0] == "on" and item[1] != "eInit"]
            rest = [item for item in items(members) if item not in inner]
            members[:] = [*joined(rest), "start", "state", "Running", Group("{", joined(inner))]
            continue
        members[:] = without_states(machine, own, [item for item in items(members) if not is_state(item)], payloads)
        model += read(f"enum t{machine}Phase {{ {', '.join(f'{machine}{state[-2]}' for state in own)} }}")
        for item in declared(model, "invariant").values():
            bound = binders(item)
            for words in (level.parts for level in levels(item)):
                for at in reversed([at for at, word in enumerate(words) if word == "is"]):
                    if bound.get(str(words[at - 1])) == machine:
                        words[at : at + 2] = read(f".phase == {machine}{words[at + 1]}")
            model[:] = joined([item if old[:2] == item[:2] else old for old in items(model)])


def without_states(machine: str, own: list[Words], shared: list[Words], payloads: dict[str, str]) -> Words:
    functions = [f"var phase: t{machine}Phase;", *(text(item) for item in shared if item[0] != "on")]
    cases: dict[str, list[str]] = {"eInit": []}
    for state in [*own, None]:
        body = items(inside(state[-1])) if state else shared
        if state:
            entry = "".join(text(inside(item[-1])) for item in body if item[0] == "entry")
            if any(item[0] == "exit" or (item[0] == "entry" and len(item) > 2) for item in body):
                raise ValueError("a state with an `exit`, or an `entry` with a payload, is not rewritten")
            functions.append(f"fun Entered{state[-2]}() {{ {entry} }}")
            functions.append(f"fun Enter{state[-2]}() {{ phase = {machine}{state[-2]}; Entered{state[-2]}(); }}")
        for handler in (item for item in body if item[0] == "on"):
            verb = next(at for at, word in enumerate(handler) if word in ("do", "goto"))
            parameter = "".join(text(inside(word)) for word in handler if opens(word, "("))
            functions.append(f"fun On{len(functions)}({parameter}) {{ {text(inside(handler[-1]))} }}")
            call = f"On{len(functions) - 1}({'given' if parameter else ''});"
            call += f" Enter{handler[verb + 1]}();" if handler[verb] == "goto" else ""
            for event in map(str, handler[1:verb:2]):
                payloads = payloads | ({event: parameter.partition(":")[2]} if event == "eInit" else {})
                test = f"if (phase == {machine}{state[-2]})" if state else ""
                cases.setdefault(event, []).append(f"{test} {{ {call} }}")
    for event, branches in cases.items():
        head = f"(given: {payloads[event]})" if payloads.get(event) else ""
        start = f"Enter{own[0][-2]}();" if event == "eInit" else ""
        functions.append(f"on {event} do {head} {{ {' else '.join(branches)} {start} }}")
    members = read("\n".join(functions))
    for words in (level.parts for level in levels(members)):
        for at in reversed([at for at, word in enumerate(words) if word == "goto"]):
            words[at : at + 3] = read(f"{{ Enter{words[at + 1]}(); return; }}")
    return members


def tuples(model: Words, rng: random.Random) -> None:
    """Keeps up to three fields of each machine in one tuple."""
    conditions = set(flat(joined([item for item in items(model) if item[0] == "init-condition"])))
    for machine, members in machines(model):
        fields = {name: text(item[item.index(":") + 1 : -1]) for item in items(members) for name in variables(item)}
        code = joined([item for item in items(members) if item[0] != "var"])
        local = {name for level in levels(code) for item in items(level.parts) for name in variables(item)}
        free = sorted(set(fields) - set(binders(code)) - local - conditions)
        chosen = rng.sample(free, min(3, len(free)))
        if not chosen:
            continue
        for level in levels(code):
            words = level.parts
            for at in reversed([at for at, word in enumerate(words) if word in chosen]):
                is_label = level.bracket == "(" and words[at + 1 : at + 2] == ["="]
                words[at:at] = [] if is_label or words[at - 1 : at] == ["."] else ["bundle", "."]
        parts = ", ".join(f"{name}: {fields.pop(name)}" for name in chosen)
        members[:] = read(f"var bundle: ({parts}); " + "".join(f"var {name}: {it};" for name, it in fields.items())) + code
        top = items(model)
        for item in (item for item in top if item[0] == "invariant"):
            bound = binders(item)
            for words in (level.parts for level in levels(item)):
                for at in reversed([at for at, word in enumerate(words) if word in chosen and at >= 2]):
                    if words[at - 1] == "." and bound.get(str(words[at - 2])) == machine:
                        words[at:at] = ["bundle", "."]
        model[:] = joined(top)


def helpers(model: Words, _: random.Random) -> None:
    """Moves the body of each handler into a function."""
    for _machine, members in machines(model):
        nested = [item for state in items(members) if is_state(state) for item in items(inside(state[-1]))]
        for number, handler in enumerate(item for item in items(members) + nested if item[0] == "on" and item[-1] != ";"):
            parameter = inside(handler[-2])
            members += read(f"fun Helper{number}({text(parameter)}) {{ {text(inside(handler[-1]))} }}")
            inside(handler[-1])[:] = read(f"Helper{number}({text(parameter[:1])});")


def payloads(model: Words, _: random.Random) -> None:
    """Adds a number that nobody reads to the events that are sent with no payload, or with a tuple written in place."""
    sends = [
        (level.parts, at + 1 + level.parts[at + 1 :].index(";"), split(level.parts[at + 1 :], ";")[0])
        for level in levels(model)
        for at, word in reversed(list(enumerate(level.parts)))
        if word in ("send", "broadcast")
    ]
    loops = (level.parts[at + 2] for level in levels(model) for at, word in enumerate(level.parts) if word == "foreach")
    looped = [level.parts for body in loops for level in levels(inside(body))]
    top, types = items(model), declared(model, "type")
    stored = {name for word, name in pairs(model) if word in ("[", ",")} | set(flat(joined([it[2:] for it in types.values()])))
    stored |= {str(item[-2]) for level in levels(model) for item in items(level.parts) if item[0] == "var"}
    events = {str(item[1]): item for item in top if item[0] == "event"}
    kinds = {name: str(item[3]) if len(item) > 3 else name for name, item in events.items()}
    for kind in dict.fromkeys(kinds.values()):
        own = [(words, end, split(send, ",")) for words, end, send in sends if kinds[str(split(send, ",")[1][0])] == kind]
        is_tuple = kind in types and kind not in stored and all(opens(parts[-1][0], "(") for *_, parts in own)
        if not own or not (is_tuple or kind in events):
            continue
        for words, end, parts in own:
            noise = "1" if any(words is body for body in looped) else "Noise()"
            if is_tuple:
                inside(parts[-1][0]).extend(read(f", note = {noise}"))
            else:
                # It takes the place of one word, so that the positions of the other sends stay.
                words[end] = f", {noise};"
        if is_tuple:
            inside(types[kind][3]).extend(read(", note: int"))
        else:
            events[kind][2:2] = [":", "int"]
    model[:] = read(text(joined(top)) + "fun Noise(): int;")


WAYS: list[Callable[[Words, random.Random], None]] = [names, states, tuples, helpers, payloads]


def write_all(model: Path, folder: Path, seed: int = 0) -> list[Path]:
    """Writes a file for each of `WAYS`, in that order. Each is also reordered, with a seed of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{model.stem}_{way.__name__}.p" for way in WAYS]
    for way, path in zip(WAYS, paths):
        words, rng = read(model.read_text(encoding="utf-8")), random.Random(f"{seed} {way.__name__}")
        if not declared(words, "machine"):
            raise ValueError("it has no machine")
        way(words, rng)
        reorder(words, rng)
        path.write_text(text(words), encoding="utf-8")
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a .p file")
    parser.add_argument("folder", type=Path, help="where the rewritten models go")
    parser.add_argument("--seed", type=int, default=0, help="for other names and orders (default: %(default)s)")
    arguments = parser.parse_args()
    try:
        print(*write_all(arguments.model, arguments.folder, arguments.seed), sep="\n")
    except (OSError, ValueError) as error:
        print(f"error: {arguments.model}: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()

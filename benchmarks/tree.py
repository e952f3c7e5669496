"""P source as words, nested by their brackets. That is enough to rewrite the examples, and is no parser."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

WORD = re.compile(r'//[^\n]*|/\*.*?\*/|("[^"]*"|init-condition|\w+|<==>|==>|::|[-+=!<>]=|&&|\|\||\S)', re.DOTALL)
CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass
class Group:
    bracket: str
    parts: "list[str | Group]"


Words = list[str | Group]


def read(source: str) -> Words:
    stack = [Group("", [])]
    for word in filter(None, WORD.findall(source)):
        if word in CLOSING:
            group = Group(word, [])
            stack[-1].parts.append(group)
            stack.append(group)
        elif word not in CLOSING.values():
            stack[-1].parts.append(word)
        elif CLOSING.get(stack.pop().bracket) != word:
            raise ValueError(f"a `{word}` closes nothing")
    if len(stack) > 1:
        raise ValueError(f"a `{stack[-1].bracket}` is not closed")
    return stack[0].parts


def flat(words: Words) -> Iterator[str]:
    for word in words:
        yield from [word] if isinstance(word, str) else [word.bracket, *flat(word.parts), CLOSING[word.bracket]]


def text(words: Words) -> str:
    return "".join(word + ("\n" if word in (";", "{", "}") else " ") for word in flat(words)).replace(" . ", ".")


def opens(word: str | Group, bracket: str) -> bool:
    return isinstance(word, Group) and word.bracket == bracket


def inside(word: str | Group) -> Words:
    return word.parts if isinstance(word, Group) else []


def levels(words: Words, bracket: str = "") -> Iterator[Group]:
    """These words and each group among them, the inner ones first."""
    for word in list(words):
        if isinstance(word, Group):
            yield from levels(word.parts, word.bracket)
    yield Group(bracket, words)


def items(words: Words) -> list[Words]:
    """The declarations of a file, a machine or a state."""
    found: list[Words] = [[]]
    for word in words:
        found[-1].append(word)
        if word == ";" or opens(word, "{"):
            found.append([])
    return found[:-1]


def split(words: Words, separator: str) -> list[Words]:
    pieces: list[Words] = [[]]
    for word in words:
        if word == separator:
            pieces.append([])
        else:
            pieces[-1].append(word)
    return pieces


def joined(pieces: list[Words], *separator: str) -> Words:
    return [word for piece in pieces for word in (*separator, *piece)][len(separator) :]

"""Fails if sibling modules of any crate import each other in a ring, at any level.

    python tools/imports/check_cycles.py [WORKSPACE]

A module counts with all that is inside it. Paths are followed through `use` and `pub use`.
A module may use what its parent itself defines, and `#[cfg(test)]` modules may use anything.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

Name = tuple[str, ...]

NOT_CODE = re.compile(r"""//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.S)
TOKEN = re.compile(r"#\[cfg\(test\)\]|\w+|::|\S")


@dataclass
class Module:
    file: Path
    words: set[str] = field(default_factory=set)
    paths: list[Name] = field(default_factory=list)
    imports: dict[str, Name] = field(default_factory=dict)
    globs: list[Name] = field(default_factory=list)


def tokens_of(file: Path) -> list[str]:
    """In reverse, so that `pop` gives the next."""
    return TOKEN.findall(NOT_CODE.sub(" ", file.read_text()))[::-1]


def read_use(tokens: list[str], path: Name, module: Module) -> None:
    while tokens[-1] not in (";", ",", "}"):
        token = tokens.pop()
        if token == "*":
            return module.globs.append(path)
        if token == "{":
            while tokens[-1] != "}":
                read_use(tokens, path, module)
                if tokens[-1] == ",":
                    tokens.pop()
            tokens.pop()
            return
        if token == "as":
            module.imports[tokens.pop()] = path
            return module.paths.append(path)
        if token != "::" and not (token == "self" and path):
            path += (token,)
    if path:
        module.imports[path[-1]] = path
        module.paths.append(path)


def read_module(tokens: list[str], name: Name, file: Path, source: Path, crate: dict[Name, Module]) -> None:
    module = crate[name] = Module(file)
    depth, is_test = 0, False
    while tokens and depth >= 0:
        token = tokens.pop()
        module.words.add(token)
        depth += (token == "{") - (token == "}")
        if token == "mod":
            child, kept = (*name, tokens.pop()), {} if is_test else crate
            if tokens.pop() == "{":
                read_module(tokens, child, file, source, kept)
            elif not is_test:
                folder = source.joinpath(*child)
                found = folder / "mod.rs" if (folder / "mod.rs").exists() else folder.with_suffix(".rs")
                read_module(tokens_of(found), child, found, source, kept)
        elif token == "use" and tokens[-1] != "<":
            read_use(tokens, (), module)
        elif tokens and tokens[-1] == "::":
            path: Name = (token,)
            while tokens[-1] == "::" and tokens[-2].isidentifier():
                tokens.pop()
                path += (tokens.pop(),)
            module.paths.append(path)
        is_test = token == "#[cfg(test)]" or (is_test and token not in ("mod", ";", "{"))


def visited(crate: dict[Name, Module], at: Name, path: Name, hops: int = 0) -> Iterator[Name]:
    """Each module that a path written in `at` leads through."""
    for index, word in enumerate(path):
        module, rest = crate[at], path[index + 1 :]
        if word in ("crate", "super", "self"):
            at = {"crate": (), "super": at[:-1], "self": at}[word]
        elif (*at, word) in crate:
            at = (*at, word)
        else:
            if hops < 8 and word in module.imports:
                yield from visited(crate, at, module.imports[word] + rest, hops + 1)
            elif hops < 8:
                for glob in module.globs:
                    *_, source = at, *visited(crate, at, glob, 8)
                    if source != at and word in crate[source].words:
                        yield from visited(crate, at, (*glob, word, *rest), hops + 1)
            return
        yield at


def rings(root: Path) -> Iterator[str]:
    crate: dict[Name, Module] = {}
    read_module(tokens_of(root), (), root, root.parent, crate)
    uses: dict[Name, dict[Name, str]] = {}
    for name, module in crate.items():
        through_globs = [(*glob, word) for glob in module.globs for word in sorted(module.words)]
        for path in module.paths + through_globs:
            for other in visited(crate, name, path):
                fork = next((n for n, (a, b) in enumerate(zip(name, other, strict=False), 1) if a != b), None)
                if fork:
                    where = f"{module.file} uses {'::'.join(path)}"
                    uses.setdefault(name[:fork], {}).setdefault(other[:fork], where)
    while True:
        try:
            return TopologicalSorter(uses).prepare()
        except CycleError as error:
            ring = error.args[1][::-1]
            places = [uses[user].pop(used) for user, used in pairwise(ring)]
            yield "\n    ".join([" -> ".join("::".join(name) for name in ring), *places])


if __name__ == "__main__":
    workspace = Path(sys.argv[1] if sys.argv[1:] else ".")
    members = tomllib.loads((workspace / "Cargo.toml").read_text())["workspace"]["members"]
    roots = [workspace / member / "src" / name for member in members for name in ("lib.rs", "main.rs")]
    found = [f"modules in a ring: {ring}" for root in roots if root.exists() for ring in rings(root)]
    sys.exit("\n".join(found) or None)

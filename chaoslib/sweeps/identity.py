"""Reduces a sweep to JSON that changes whenever its results could."""

import hashlib
import os
import sys
import types
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..dynamics.options import unmarked
from .digest import Walk, own_module, source_of_package
from .legacy import digest_of_numbers
from .plan import Plan, is_builtin, plain


def outline(plan: Plan, keep: tuple[str, ...] | None) -> dict[str, Any]:
    """Describe the grid of a sweep, as every format version does."""
    rules = [(point.rule.kappa, point.rule.delta, point.rule.h) for point in plan.points]
    return {
        "over": [[name, values] for name, values in plan.axes.items()],
        "rule": digest_of_numbers(rules),
        "keep": None if keep is None else sorted(keep),
    }


@dataclass(frozen=True)
class Identity:
    """What a sweep's points depend on, beside its grid.

    `parts` has a text for each argument, and for each thing that a user's function refers to.
    `defaults` has those that the arguments would have if left out. `outside` has the files,
    libraries and environment variables that the sweep names, and `opaque` what has no digest.
    `paths` has the path that each of those files has or would have.
    """

    parts: dict[str, str]
    defaults: dict[str, str]
    outside: dict[str, str]
    opaque: list[str]
    paths: dict[str, str]

    @classmethod
    def of(cls, plan: Plan, checkpoint: Path, literal: bool = False) -> "Identity":
        walk = Walk(literal)
        builtin = is_builtin(plan.function)

        def describe(name: str, value: Any) -> str:
            if builtin and not hasattr(value, "dims") and not hasattr(value, "iloc"):
                value = plain(value)  # The package takes a list and an array alike.
                value = value.astype(float) if isinstance(value, np.ndarray) else value
            value = unmarked(value)
            return str(value) if type(value) is int else walk(value, name)

        parts = {"function": plan.name}
        if not builtin:
            parts["Python"] = f"3.{sys.version_info.minor}"
            plain_function = isinstance(plan.function, types.FunctionType)
            reached = walk.function(plan.function) if plain_function else {"<code>": plan.function}
            parts |= {f"the function's {k.strip('<>')}": walk(v, k) for k, v in reached.items()}
        parts |= {name: describe(name, value) for name, value in plan.settings.items()}
        defaults = {name: describe(name, value) for name, value in plan.defaults.items()}
        strings = walk.strings | {
            v for values in plan.axes.values() for v in values if type(v) is str
        }
        paths = {} if builtin else _paths(strings, walk.dynamic, checkpoint)
        outside = {} if builtin else walk.libraries | _files(paths) | _variables(strings)
        outside |= source_of_package(getattr(plan.function, "__module__", None) or "__main__")
        return cls(without_texts(parts), defaults, outside, walk.opaque, paths)


def without_texts(parts: dict[str, str]) -> dict[str, str]:
    """Put a digest in the place of each text that a function refers to. It can be a secret."""
    return {
        name: hashlib.sha256(text.encode()).hexdigest()[:32]
        if name.startswith("the function's") and text.endswith(("'", '"'))
        else text
        for name, text in parts.items()
    }


def _paths(strings: set[str], dynamic: bool, checkpoint: Path) -> dict[str, str]:
    paths = {
        f"the file {text}": os.path.expanduser(text)
        for text in sorted(strings)
        if text.isprintable()
    }
    modules = {text: own_module(text) for text in sorted(strings)} if dynamic else {}
    paths |= {f"the module {text}": file for text, file in modules.items() if file}
    return {name: path for name, path in paths.items() if os.path.realpath(path) != str(checkpoint)}


def _files(paths: dict[str, str]) -> dict[str, str]:
    found = {}
    for name, path in paths.items():
        with suppress(OSError):
            if os.path.isfile(path) and os.path.getsize(path):
                with open(path, "rb") as file:
                    found[name] = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return found


def _variables(strings: set[str]) -> dict[str, str]:
    """Digest the environment variables that a function may read. They can be secrets."""
    names = sorted(filter(str.isupper, strings)) if {"environ", "getenv"} & strings else []
    values = {name: ascii(os.environ.get(name)).encode() for name in names if name.isidentifier()}
    return {f"the variable {k}": hashlib.sha256(v).hexdigest()[:4] for k, v in values.items()}

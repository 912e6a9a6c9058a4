"""The docstrings that the API page names, as Markdown."""

import inspect
import re
from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

from docstring_to_markdown.rst import rst_to_markdown

_DIRECTIVE = re.compile(r"^\.\. auto\w+:: ([\w.]+)(?:\n +(:members:.*))?", re.MULTILINE)
_SECTION = re.compile(r"^(\w[\w ]*)\n-{4,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


def _signature(thing: Any) -> str:
    """Return the parameters without their annotations, which each Python prints differently."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def _bullet(entry: re.Match[str]) -> str:
    names, _, kind = entry[0].partition(" : ")
    return f"- `{names}`" + (f" ({kind})" if kind else "")


def _docstring(thing: Any) -> Iterator[str]:
    summary, *sections = _SECTION.split(inspect.getdoc(thing) or "")
    yield rst_to_markdown(summary).strip()
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading in _LISTS:
            body = re.sub(r"^\S.*", _bullet, body, flags=re.MULTILINE)
        yield f"**{heading}**\n\n{rst_to_markdown(body).strip()}"


def _public_members(module: Any) -> list[str]:
    if hasattr(module, "__all__"):
        return list(module.__all__)
    own = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    return [name for name in own if not name.startswith("_")]


def _entry(path: str, members: str = "") -> Iterator[str]:
    thing = resolve_name(path)
    name = path.removeprefix("chaoslib.")
    yield f"### `{name}`"
    if signature := _signature(thing):
        yield f"```python\n{name.rpartition('.')[2]}{signature}\n```"
    yield from _docstring(thing)
    if inspect.isfunction(thing) or inspect.isclass(thing):
        yield f"Its source is in the module `{thing.__module__}`."
    names = re.findall(r"\w+", members.removeprefix(":members:"))
    if inspect.ismodule(thing) and ":members:" in members:
        names = _public_members(thing)
    for member in names:
        yield from _entry(f"{path}.{member}")


def documented(directives: str) -> str:
    """Return the documentation that a block of autodoc directives asks for."""
    entries = (_entry(path, members) for path, members in _DIRECTIVE.findall(directives))
    return "\n\n".join(part for entry in entries for part in entry)

"""The package's layers, its names, and the equations of the book that it cites."""

import ast
import importlib
import re

import pytest

from chaoslib._runtime.moved import MOVED
from tests.support import ROOT

PACKAGE = ROOT / "chaoslib"
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
}
MANUAL = (ROOT / "book/reference/development.md").read_text("utf-8")
#: A module may import those of its own layer and of the layers before it.
LAYERS = [
    ("dynamics.couplings",),
    ("dynamics.network", "dynamics.options"),
    ("dynamics.state", "dynamics.inheritance"),
    ("dynamics.engine",),
    ("dynamics",),
    ("reservoir",),
    ("storage", "sweeps"),
]


def imports_of(module):
    for node in ast.walk(ast.parse(SOURCES[module])):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = module.split(".")[: -node.level] + ([node.module] if node.module else [])
            yield from (".".join([*base, alias.name]) for alias in node.names)


def layer_of(name):
    inside = (any(f"{name}.".startswith(f"{part}.") for part in layer) for layer in LAYERS)
    return next((height for height, found in enumerate(inside) if found), None)


def test_imports_point_down_and_theory_and_dynamics_stay_apart():
    for module in SOURCES:
        for name in imports_of(module):
            assert {module.split(".")[0], name.split(".")[0]} != {"theory", "dynamics"}
            if layer_of(module) is not None and layer_of(name) is not None:
                assert layer_of(name) <= layer_of(module), f"{module} imports {name}"


def test_no_two_modules_have_nearly_the_same_name():
    names = [module.rpartition(".")[2] for module in SOURCES if "__init__" not in module]
    seen = {}
    for index, name in enumerate(names):
        for variant in {name, *(name[:i] + name[i + 1 :] for i in range(len(name)))}:
            assert seen.setdefault(variant, index) == index, f"{name} and {names[seen[variant]]}"


def test_every_equation_that_the_code_cites_is_in_the_book():
    book = "".join(path.read_text("utf-8") for path in (ROOT / "book").glob("*.md"))
    labels = set(re.findall(r"^\$\$ \((eq-[\w-]+)\)", book, re.MULTILINE))
    cited = set(re.findall(r"\beq-[\w-]+", "".join(SOURCES.values())))
    assert len(cited) > 20 and cited <= labels


def test_each_file_in_the_manuals_map_cites_its_equations():
    rows = re.findall(r"^\|[^|]*\|([^|]*\{eq\}[^|]*)\| `([\w/]+)\.py`", MANUAL, re.MULTILINE)
    assert len(rows) > 15
    for equations, path in rows:
        for label in re.findall(r"eq-[\w-]+", equations):
            assert f"`{label}`" in SOURCES[path.replace("/", ".")], f"{path} lacks {label}"


@pytest.mark.parametrize("old", MOVED)
def test_an_earlier_module_can_still_be_imported(old):
    names = vars(importlib.import_module(f"chaoslib.{old}"))
    assert any(getattr(value, "__module__", "").startswith("chaoslib.") for value in names.values())

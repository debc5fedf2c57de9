"""The direction of imports, read from the source, so that imports inside functions count too."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "mdlan_cli"
# A layer may import from itself and from those before it, but not from one beside it.
LAYERS = [
    {"allocator", "errors", "formulas", "host", "imaging"},
    {"parallel"},
    {"solver"},
    {"tasks"},
    {"io", "report"},
    {"api"},
    {"commands"},
    {"batch"},
    {"cli"},
    {"__main__"},
]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    path, found = MODULES[module], set()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            found |= {name if (name := f"{base}.{alias.name}") in MODULES else base for alias in node.names}
    return found - {"mdlan_cli"}


GRAPH = {module: imports(module) for module in MODULES if module != "mdlan_cli"}
EDGES = [(module, target) for module, targets in GRAPH.items() for target in targets]


def part(module, depth=1):
    return ".".join(module.split(".")[1 : depth + 1])


def test_imports_run_down_the_layers():
    height = {name: index for index, layer in enumerate(LAYERS) for name in layer}
    crossing = [edge for edge in EDGES if edge[1] in MODULES and part(edge[0]) != part(edge[1])]
    assert crossing
    assert [edge for edge in crossing if height[part(edge[1])] >= height[part(edge[0])]] == []


@pytest.mark.parametrize("depth", [2, 9], ids=["packages", "modules"])
def test_there_is_no_circle(depth):
    sorter = TopologicalSorter()
    for module, target in EDGES:
        if target in MODULES and part(module, depth) != part(target, depth):
            sorter.add(part(module, depth), part(target, depth))
    assert list(sorter.static_order())


def test_only_the_command_line_uses_click_and_rich():
    assert {part(module) for module, target in EDGES if target.split(".")[0] in ("click", "rich")} == {"cli"}

"""Imports point one way: command line → io → radar → estimation → bindings."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hankelbit as hb

PACKAGE = Path(hb.__file__).parent
BINDINGS, ESTIMATION, RADAR, IO, COMMAND_LINE = range(5)
# By the first name after "hankelbit". Every other module belongs to estimation.
LAYERS = {
    "_cpu": BINDINGS,
    "_core_baseline": BINDINGS,
    "_core_avx2": BINDINGS,
    "_backend": BINDINGS,
    "radar": RADAR,
    "io": IO,
    "cli": COMMAND_LINE,
    "__main__": COMMAND_LINE,
}


def upward_imports(path: Path, source: str) -> list[str]:
    """What the module at `path` within the package imports from above, in functions too."""
    package = ".".join(["hankelbit", *path.parent.parts])
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    own = LAYERS.get(path.with_suffix("").parts[0], ESTIMATION)
    return [
        name
        for name in names
        if name.startswith("hankelbit.") and LAYERS.get(name.split(".")[1], ESTIMATION) > own
    ]


def test_no_module_imports_from_a_layer_above_it():
    # The package's own __init__ offers every layer to the user.
    paths = {file.relative_to(PACKAGE) for file in PACKAGE.rglob("*.py")} - {Path("__init__.py")}
    assert Path("onebit.py") in paths
    found = {path: upward_imports(path, (PACKAGE / path).read_text("utf-8")) for path in paths}
    assert not {path: names for path, names in found.items() if names}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("onebit.py", "def load():\n    from hankelbit.io import points"),
        ("_doa/plans.py", "from hankelbit import radar"),
        ("radar/health/view.py", "from ...io import points"),
        ("io/points.py", "import hankelbit.cli.report"),
        ("_backend.py", "from hankelbit.geometry import LinearArray"),
    ],
)
def test_each_form_of_an_upward_import_is_noticed(path, source):
    assert upward_imports(Path(path), source)

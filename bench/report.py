"""Puts a benchmark's tables and plots into the docs."""

import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

import hankelbit as hb

BENCH = Path(__file__).resolve().parent
DOCS = BENCH.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page: str | Path, name: str, text: str) -> None:
    """Prints `text`, and replaces what stands between the page's two markers called `name`.

    `page` is a name in docs/, or a whole path.
    """
    print(f"\n{text}", flush=True)
    path = DOCS / page
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    updated, found = block.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    if found != 1:
        raise ValueError(f"{path} has no block called {name}")
    path.write_text(updated, "utf-8")


def save(figure: Figure, name: str) -> None:
    figure.savefig(DOCS / "figures" / name, dpi=100)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    fields = dict(re.findall(r"^(model name|cpu MHz)\s*: (.*)$", text, re.MULTILINE))
    clock = f" at {float(fields['cpu MHz']) / 1000:.1f} GHz" if "cpu MHz" in fields else ""
    return (
        f"Measured on {fields.get('model name', platform.machine())}{clock}, {hb.backend} module, "
        f"Python {platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}."
    )

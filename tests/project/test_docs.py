"""Every example in the docstrings and the docs runs, and shows what it prints."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import hankelbit as hb
from hankelbit.cli import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted([*ROOT.glob("docs/**/*.md"), *ROOT.glob("bench/**/*.md")])]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(hb.__path__, "hankelbit.")
    if not module.name.rpartition(".")[2].startswith("_")
]
PUBLIC = (hb, hb.hankel, hb.io, hb.radar, hb.spectra, hb.theory)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 30


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, here, capsys):
    """`sh` blocks install and build, and are left to .ci/run."""
    text, names = page.read_text("utf-8"), {}
    for kind, body in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            report = []
            runner = doctest.DocTestRunner(optionflags=FLAGS)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, report[0]
            names = test.globs
        elif kind == "console":
            for command, shown in re.findall(r"^\$ hankelbit (.*)\n([^$]*)", body, re.MULTILINE):
                assert main(shlex.split(command)) == 0
                printed = "".join(capsys.readouterr())
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
        elif kind == "ini":
            (here / re.match(r"% (\S+)", body)[1]).write_text(body)
        elif kind in ("c", "cpp", "cmake"):
            files = [file for file in (ROOT / "cpp/examples").rglob("*") if file.is_file()]
            # A build left in that folder holds files that are not text.
            examples = "".join(file.read_text("utf-8", "replace") for file in files)
            assert [line for line in body.splitlines() if line.strip() not in examples] == []
        else:
            assert kind in ("sh", "text")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_the_reference_has_every_public_name_and_no_other(module):
    page = ROOT / "docs" / "api" / f"{module.__name__.rpartition('.')[2]}.md"
    listed = re.findall(rf"^::: {module.__name__}\.(\w+)$", page.read_text("utf-8"), re.MULTILINE)
    names = {name for name in module.__all__ if getattr(module, name) not in PUBLIC}
    if module is not hb:
        names -= set(hb.__all__)  # one entry is enough
    assert sorted(listed) == sorted(names)


def test_the_tutorial_shows_the_header_that_ci_compiles():
    _, *lines = (ROOT / "cpp/examples/c/tutorial.h").read_text("utf-8").splitlines()
    page = (ROOT / "docs/tutorials/design.md").read_text("utf-8").splitlines()
    assert len(lines) == 4
    assert [line for line in lines if line not in page] == []


def public_callables(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.isfunction(thing):
            yield thing
        elif inspect.isclass(thing) and not issubclass(thing, Warning):
            yield thing
            for key, method in inspect.getmembers(thing, inspect.isroutine):
                ours = (getattr(method, "__module__", None) or "").startswith("hankelbit")
                if (
                    ours
                    and callable(method)
                    and (key == "__call__" or key[0] != "_")
                    and key != "require_grid"
                ):
                    yield method


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_the_docstrings_name_every_argument(module):
    def described(name, thing):
        entry = rf"^(\w+, )*\**{name}(, \w+)*( :.*)?$|`{name}`"
        return re.search(entry, inspect.getdoc(thing) or "", re.MULTILINE)

    missing = [
        f"{thing.__qualname__}({name})"
        for thing in public_callables(module)
        for name in inspect.signature(thing).parameters
        if name != "self" and name[0] != "_" and not described(name, thing)
    ]
    assert missing == []

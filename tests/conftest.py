import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run in one process for each core, so BLAS threads would only compete with them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HANKELBIT_EXAMPLES", 100)),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if item.path.is_relative_to(Path(__file__).parent / "statistical"):
        item.add_marker(pytest.mark.slow)


def pytest_report_header():
    import hankelbit

    return f"hankelbit backend: {hankelbit.backend}"


@pytest.fixture(scope="session")
def measured():
    """The folder of third-party recordings; docs/contributing.md lists them."""
    from tests.scenes.recordings import FOLDER

    if not FOLDER.is_dir():
        pytest.skip("the measured recordings are absent; set HANKELBIT_DATA to their folder")
    return FOLDER


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    """A folder that the examples of a property test reuse."""
    return tmp_path_factory.mktemp("scratch")

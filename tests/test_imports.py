"""What the layers in pyproject.toml cannot say."""

import re
from graphlib import TopologicalSorter

import grimp
import pytest

from testbed import REPOSITORY


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(
        "battd", "bench", "testbed", "distro", include_external_packages=True, cache_dir=None
    )


def test_no_modules_import_each_other_in_a_circle(graph):
    """Imports inside functions count too."""
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300


def test_the_tests_and_the_benchmarks_share_only_the_testbed(graph):
    assert "tests" not in graph.modules
    sources = (path.read_text() for path in REPOSITORY.glob("tests/**/*.py"))
    assert not any(re.search(r"(?m)^\s*(from|import) bench\b", source) for source in sources)
    assert not graph.direct_import_exists(importer="testbed", imported="bench", as_packages=True)

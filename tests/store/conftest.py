import ccqtrace
import pytest


@pytest.fixture(params=["plain", "encrypted"])
def key(request):
    return ccqtrace.generate_key() if request.param == "encrypted" else None


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def contents():
    """All that a graph holds, in a form that can be compared."""

    def contents(graph):
        return graph.now, list(graph.episodes())

    return contents

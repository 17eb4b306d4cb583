import pytest
from ccqtrace import ContactGraph


@pytest.fixture
def graph():
    """Five days in slots of a day, with `now` on day 0."""
    graph = ContactGraph("5d", "1d", clock="data")
    graph.rollover(0)
    return graph

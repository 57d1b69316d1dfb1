"""What the tests and the examples in docstrings both need."""

import pytest


@pytest.fixture(autouse=True)
def private_experiments(monkeypatch, tmp_path_factory, request):
    """An example in a docstring keeps its results out of the user's own cache."""
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))

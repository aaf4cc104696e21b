import sys

import pytest


@pytest.fixture(params=["cdd", "qhull"])
def enumerator(request, monkeypatch):
    """Run a test with pycddlib, and again as if it were not installed."""
    if request.param == "cdd":
        pytest.importorskip("cdd")
    else:
        monkeypatch.setitem(sys.modules, "cdd", None)
    return request.param

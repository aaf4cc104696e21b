import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# The tests share the notebook runner and the browser driver with the scripts in tools/.
sys.path.insert(0, str(ROOT / "tools"))


@pytest.fixture(
    scope="session", params=sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def lecture(request):
    """The path of each lecture in turn."""
    return request.param

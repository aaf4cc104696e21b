import os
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


@pytest.fixture(scope="session")
def chromium():
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from lab_driver import find_chromium
    except ModuleNotFoundError as error:
        give_up(f"the browser test needs {error.name}")
    return find_chromium() or give_up("the browser test needs Chromium on PATH")

import matplotlib as mpl
import pytest


@pytest.fixture(autouse=True)
def _restore_matplotlib_settings():
    with mpl.rc_context():
        yield

"""Imports run one way. The contracts are in pyproject.toml."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(code):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)


def test_the_import_contracts_hold():
    result = run(
        "from importlinter.cli import lint_imports as f; raise SystemExit(f(no_cache=True))"
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_importing_the_library_loads_neither_pyplot_nor_widgets():
    result = run("import sys, ampc_helpers; print(*sys.modules)")
    loaded = set(result.stdout.split())
    assert "ampc_helpers" in loaded, result.stderr
    assert not loaded & {"matplotlib.pyplot", "ipywidgets"}

"""The notebooks as they are saved, which is how a reader on GitHub meets them."""

import re
from urllib.parse import unquote

import nbformat
import pytest
import refresh_notebooks


@pytest.fixture
def saved(lecture):
    notebook = nbformat.read(lecture, as_version=4)
    nbformat.validate(notebook)
    return notebook


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def test_it_was_executed_from_top_to_bottom(saved):
    counts = [cell.execution_count for cell in code_cells(saved)]
    assert counts == list(range(1, len(counts) + 1))


def test_it_is_small_and_holds_no_error_or_local_path(lecture, saved):
    assert lecture.stat().st_size < refresh_notebooks.SIZE_LIMIT
    assert refresh_notebooks.problems(saved) == []


def test_it_holds_no_widgets_and_asks_for_the_plain_kernel(lecture, saved):
    assert "application/vnd.jupyter.widget" not in lecture.read_text(encoding="utf-8")
    assert saved.metadata.kernelspec.name == "python3"


def test_each_panel_has_a_static_picture(saved):
    cells = [
        cell for cell in code_cells(saved) if re.search(r"^(\w+ = )?Panel\(", cell.source, re.M)
    ]
    assert cells
    for cell in cells:
        panels = [output for output in cell.outputs if "ampc_panel" in output.get("metadata", {})]
        assert panels, f"this cell does not show its panel:\n{cell.source}"
        assert all("image/png" in output.data for output in panels)


def test_relative_links_resolve(lecture, saved):
    text = "\n".join(cell.source for cell in saved.cells if cell.cell_type == "markdown")
    prose = re.sub(r"```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$", "", text, flags=re.S)
    targets = re.findall(r"""(?:\]\(|(?:href|src)=["'])([^\s)"'#]+)""", prose)
    relative = [target for target in targets if not re.match(r"[a-z]+:", target)]
    assert [target for target in relative if not (lecture.parent / unquote(target)).exists()] == []

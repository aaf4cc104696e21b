"""The tool that saves the lectures, on small notebooks of its own."""

import nbformat
import pytest
import refresh_notebooks
from nbformat.v4 import new_code_cell, new_notebook, new_output

BARS = """
import tqdm, tqdm.notebook
for bar in (tqdm.tqdm, tqdm.notebook.tqdm):
    list(bar(range(3)))
print("done")
"""
PANEL = """
from ampc_helpers.course import Panel, Slider

def draw(fig, a):
    for done in (1, 2):
        yield done, 2, f"stage {done}"

Panel(draw, a=Slider("a", "gain", 0, 1))
"""


def write(folder, *sources):
    path = folder / "lecture.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    return path


def test_a_saved_notebook_has_finished_pictures_and_no_widgets_or_bars(tmp_path):
    path = write(tmp_path, BARS, PANEL)
    assert refresh_notebooks.refresh(path, figures=tmp_path) == []
    assert "jupyter.widget" not in path.read_text(encoding="utf-8")
    bars, panel = nbformat.read(path, as_version=4).cells
    assert [output.text for output in bars.outputs] == ["done\n"]
    picture, note = panel.outputs
    assert "image/png" in picture.data
    assert note.data["text/markdown"].startswith("stage 2")
    assert "a (gain)" in note.data["text/markdown"]
    assert (tmp_path / "lecture-cell02-1.png").exists()


def test_a_notebook_that_fails_is_left_as_it_was(tmp_path):
    path = write(tmp_path, "1 / 0")
    before = path.read_bytes()
    assert "ZeroDivisionError" in refresh_notebooks.refresh(path)[0]
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("stream", "text", "words"),
    [
        ("stderr", "a warning", "wrote to stderr"),
        ("stdout", f"read {refresh_notebooks.ROOT}/log.csv", "local path"),
        ("stdout", "x" * refresh_notebooks.SIZE_LIMIT, "must stay under"),
    ],
    ids=["stderr", "path", "size"],
)
def test_what_is_unfit_to_publish_is_named(stream, text, words):
    cell = new_code_cell(outputs=[new_output("stream", name=stream, text=text)])
    (problem,) = refresh_notebooks.problems(new_notebook(cells=[cell]))
    assert words in problem

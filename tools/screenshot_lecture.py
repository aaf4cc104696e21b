"""Run a lecture in JupyterLab, and save screenshots of what a student sees.

python tools/screenshot_lecture.py NOTEBOOK OUTDIR [--ends] [--move PANEL LABEL FRACTION] ...
"""

import argparse
import re
import sys
from pathlib import Path

from lab_driver import LiveLecture, LivePanel, find_chromium, open_lecture


def save_pages(lecture: LiveLecture, folder: Path) -> None:
    """Save the notebook one window at a time, with a little overlap."""
    scroller = lecture.page.locator(".jp-Notebook .jp-WindowedPanel-outer")
    height, window = scroller.evaluate("node => [node.scrollHeight, node.clientHeight]")
    # JupyterLab pads the end of a notebook with most of an empty window.
    for number, top in enumerate(range(0, max(height - window, 1), window - 80), start=1):
        scroller.evaluate("(node, top) => node.scrollTop = top", top)
        lecture.page.wait_for_timeout(200)
        scroller.screenshot(path=folder / f"page-{number:02d}.png")


def save_move(lecture: LiveLecture, number: int, words: str, fraction: float, path: Path) -> None:
    """Drag the slider whose label holds ``words``, and save its panel."""
    panels = lecture.panels()
    if not 1 <= number <= len(panels):
        sys.exit(f"PANEL must be from 1 to {len(panels)}; found {number}")
    panel = panels[number - 1]
    sliders = panel.sliders()
    matches = [label for label in sliders if words in label]
    if len(matches) != 1:
        sys.exit(f"LABEL must be part of exactly one of {list(sliders)}; found {words!r}")
    panel.try_slider(sliders[matches[0]], fraction)
    panel.root.screenshot(path=path)


def save_ends(panel: LivePanel, folder: Path, stem: str) -> None:
    """Save the panel with each slider at each end."""
    for number, (label, slider) in enumerate(panel.sliders().items(), start=1):
        name = "-".join(re.findall(r"[A-Za-z]+", label))
        for end, fraction in (("low", 0), ("high", 1)):
            panel.try_slider(slider, fraction)
            panel.root.screenshot(path=folder / f"{stem}-{number}-{name}-{end}.png")
        panel.reset()


def main() -> int:
    """Take the screenshots, and report errors and formulas that did not render."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebook", type=Path)
    parser.add_argument("outdir", type=Path)
    parser.add_argument("--ends", action="store_true", help="drag every slider to both ends")
    parser.add_argument(
        "--move",
        nargs=3,
        action="append",
        default=[],
        metavar=("PANEL", "LABEL", "FRACTION"),
        help="in a panel (from 1), drag the slider with these words to a fraction of its track",
    )
    arguments = parser.parse_args()
    try:
        moves = [(int(panel), label, float(to)) for panel, label, to in arguments.move]
    except ValueError:
        parser.error("--move takes a whole number, part of a label and a number from 0 to 1")
    if not arguments.notebook.is_file():
        parser.error(f"there is no file {arguments.notebook}")
    if (chromium := find_chromium()) is None:
        parser.error("there is no Chromium on PATH")
    arguments.outdir.mkdir(parents=True, exist_ok=True)
    with open_lecture(arguments.notebook, chromium) as lecture:
        lecture.run_all()
        problems = lecture.errors() + [f"Bad formula: {bad}" for bad in lecture.bad_formulas()]
        save_pages(lecture, arguments.outdir)
        for number, panel in enumerate(lecture.panels(), start=1):
            panel.root.screenshot(path=arguments.outdir / f"panel-{number}.png")
            if arguments.ends:
                save_ends(panel, arguments.outdir, f"panel-{number}")
        for number, move in enumerate(moves, start=1):
            save_move(lecture, *move, arguments.outdir / f"move-{number}.png")
    print(*problems, f"The screenshots are in {arguments.outdir}.", sep="\n")
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())

"""Code that runs inside a lecture's kernel, and returns what it saw as plain data."""

import ast
import traceback

import matplotlib.pyplot as plt

from ampc_helpers.course import Moves, Panel


def try_answer(namespace, exercise_cell, code):
    """The verdict of the exercise cell's last line, with `code` as the student's answer."""
    last_line = ast.unparse(ast.parse(exercise_cell).body[-1])
    # Later cells must meet the notebook as a student who skips the exercise leaves it.
    scope = dict(namespace)
    try:
        exec(code, scope)
        verdict = eval(last_line, scope)
    except Exception:  # noqa: BLE001
        return {"status": "crashed", "message": traceback.format_exc()}
    finally:
        plt.close("all")
    return {"status": verdict.status, "message": verdict.message}


def try_panels(namespace):
    """Move every control of every panel to its ends."""
    report = {"panels": 0, "faults": [], "idle": [], "leaks": []}
    for panel in [shown for shown in namespace["Out"].values() if isinstance(shown, Panel)]:
        report["panels"] += 1
        start = {name: control.default for name, control in panel.controls.items()}
        figures = set(plt.get_fignums())
        first = _look(panel, start, report)
        for name, control in panel.controls.items():
            if not any(_matters(panel, name, base, first, report) for base in _bases(panel, start)):
                report["idle"].append(f"{control.label} in {panel}")
        if set(plt.get_fignums()) - figures:
            report["leaks"].append(repr(panel))
    return report


def _bases(panel, start):
    """The start, and then whole games: a change of rules need not show before the first move."""
    yield start
    for name, control in panel.controls.items():
        if isinstance(control, Moves):
            for game in control.extremes[1:]:
                yield start | {name: game}


def _matters(panel, name, base, first, report):
    control = panel.controls[name]
    at_start = all(base[key] is other.default for key, other in panel.controls.items())
    looks = {first if at_start else _look(panel, base, report)}
    for value in control.extremes:
        if value is not base[name]:
            looks.add(_look(panel, base | {name: value}, report))
    return len(looks) > 1


def _look(panel, values, report):
    try:
        panel.set(**values)
        panel.finish()
    except Exception:  # noqa: BLE001
        report["faults"].append(f"{panel} at {values}\n{traceback.format_exc()}")
    return panel.png, panel.message

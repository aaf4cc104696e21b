"""Plausible wrong answers to the exercises of lecture 9."""

WRONG_ANSWERS = {
    "9.1": [
        'leak, worn_pump, splash = "offset", "offset", "noise"',
        'leak, worn_pump, splash = "noise", "noise", "noise"',
    ],
    "9.2": [
        "def samples_needed(risk, confidence): return round(1 / risk)",
        "def samples_needed(risk, confidence):\n"
        "    return int(np.log(1 - confidence) / np.log(1 - risk))",
    ],
    "9.3": [
        "def curvature_bound(outflow, level, limit): return outflow * (limit / level) ** 2 / 8",
        "def curvature_bound(outflow, level, limit):\n"
        "    return outflow * (1 + limit / (2 * level) - np.sqrt(1 + limit / level))",
    ],
    "9.4": [
        "def slowest_rate(problem, states, inputs): return problem.rate_set.bounds[1][0]",
        "def slowest_rate(problem, states, inputs):\n"
        "    residuals = states[1:] - states[:-1] @ problem.A.T - inputs @ problem.B.T\n"
        "    return abs(np.diff(residuals[:, 0])).max()",
    ],
}

"""Plausible wrong answers to the exercises of lecture 8."""

WRONG_ANSWERS = {
    "8.1": ['verdict = "bug"', 'verdict = "lucky"'],
    "8.2": [
        "def reserve(A, B, K, D): return D.support(K[0])",
        "def reserve(A, B, K, D):\n"
        "    return sum(D.support(matrix_power(A + B @ K, j) @ K[0]) for j in range(200))",
        "def reserve(A, B, K, D):\n"
        "    return sum(D.support(-K[0] @ matrix_power(A + B @ K, j)) for j in range(200))",
    ],
    "8.3": ["state = cart.x0", "state = [10, 3]", "state = robust.feasible_region().vertices"],
    "8.4": ["gain = K", "gain = -K", "gain = ampc.lqr(A, B, 1, 1e4)"],
}

"""Terminal sets, the MPC problems and the code that solves them."""

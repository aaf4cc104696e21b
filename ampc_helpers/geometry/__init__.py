"""Polytopes and invariant sets. Nothing here knows about MPC."""

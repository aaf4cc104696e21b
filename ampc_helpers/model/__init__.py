"""The plant, its uncertainty, and what can be learnt about it from data."""

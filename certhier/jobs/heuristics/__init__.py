"""Feasible points: guessed from moments, refined by local solves, and kept as incumbents."""

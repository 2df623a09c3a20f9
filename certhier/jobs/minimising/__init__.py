"""Bounds and points for a problem: with one named level, or automatically."""

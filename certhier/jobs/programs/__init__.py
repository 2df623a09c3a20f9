"""Exact solutions of positivity programs."""

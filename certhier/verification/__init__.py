"""Verification: the only code that may call a number a bound, or a point a minimizer."""

"""Exact polynomials, algebraic functions of them, intervals and linear algebra."""

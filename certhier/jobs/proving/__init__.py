"""Proofs of claims, and counterexamples to them."""

"""What Python and NumPy do to a comparison of polynomials before certhier sees it."""

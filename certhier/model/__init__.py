"""Problems and programs as users state them, and their lowering to real polynomials."""

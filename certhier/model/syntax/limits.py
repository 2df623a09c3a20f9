"""How much input is accepted. Each limit is far above real use, and is checked before the work."""

FILE_BYTES = 200_000_000
NESTING = 200
DEGREE = 1000
DIGITS = 4000  # below the 4300 at which Python refuses to print an integer
EXPANDED_TERMS = 5_000_000
GENERATED_NAMES = 1_000_000  # variables or rows that a count or a range stands for

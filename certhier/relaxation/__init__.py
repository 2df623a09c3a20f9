"""One level of one hierarchy: reduce, equate, solve and verify. Also the job and its result."""

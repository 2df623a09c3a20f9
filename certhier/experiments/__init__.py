"""Many runs: grids, isolated workers, the run log, and the tables and reports that come of them."""

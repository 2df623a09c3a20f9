"""What a run is for: minimising, proving or solving a program, here or in a worker."""

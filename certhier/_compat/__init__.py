"""What only a promise to an earlier release keeps alive. It imports nothing of ours but errors."""

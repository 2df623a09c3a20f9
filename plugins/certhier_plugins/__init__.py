"""The built-in plugins. They use the public API alone, and are found as a stranger's are."""

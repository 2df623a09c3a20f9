"""The built-in equators."""

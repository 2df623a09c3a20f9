"""The built-in problems: fixed ones by name, and families as `name:key=value,...`."""

from certhier.formats.builtin.lookup import build, catalogue, hint, is_built_in

__all__ = ["build", "catalogue", "hint", "is_built_in"]

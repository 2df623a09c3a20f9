"""Problem files, one module for each format. A module is imported only when it is needed."""

from certhier.formats.files import load, save

__all__ = ["load", "save"]

"""Problem files, one module for each format. A module is imported only when it is needed."""

from certhier.formats.files import load, save
from certhier.formats.matrices import from_matrices

__all__ = ["from_matrices", "load", "save"]

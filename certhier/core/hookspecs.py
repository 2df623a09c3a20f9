"""The hooks through which a distribution announces its plugins (entry point group `certhier`)."""

from __future__ import annotations

from collections.abc import Iterable

import pluggy

from certhier.core.interfaces import Backend, Certificate, Equator

hookspec = pluggy.HookspecMarker("certhier")
hookimpl = pluggy.HookimplMarker("certhier")


@hookspec
def certhier_certificates() -> Iterable[type[Certificate]]:
    """Return the `Certificate` classes to offer."""
    return ()


@hookspec
def certhier_equators() -> Iterable[type[Equator]]:
    """Return the `Equator` classes to offer."""
    return ()


@hookspec
def certhier_backends() -> Iterable[type[Backend]]:
    """Return the `Backend` classes to offer."""
    return ()

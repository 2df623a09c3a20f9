"""The conformance suite: what certhier expects of a certificate, an equator or a backend.

Run it in one call, or as one pytest case for each check::

    from certhier.testing import assert_conforms, checks

    print(assert_conforms(MyPlugin()))

    @pytest.mark.parametrize("check", checks(MyPlugin()), ids=str)
    def test_conformance(check):
        check()
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from unittest import SkipTest

from certhier.core.interfaces import Backend, Certificate, Equator
from certhier.core.registry import KINDS, installed
from certhier.core.specs import name_in
from certhier.errors import InputError
from certhier.testing import backends, certificates, common, equators
from certhier.testing.common import Check

__all__ = ["assert_conforms", "checks"]


def checks(
    plugin: Certificate | Equator | Backend | str, problems: Iterable[Any] = ()
) -> list[Check]:
    """The checks for a plugin object, or for an installed one named as in `"bsos:d=2,k=1"`.

    A certificate is also tried on your own `problems`: each a `Problem`, or a pair of one and its
    optimum. Calling a check raises `AssertionError` if it fails, and `unittest.SkipTest`, with the
    reason, if it does not apply.
    """
    made = _installed(plugin) if isinstance(plugin, str) else plugin
    own = list(problems)
    if isinstance(made, Certificate):
        return [*common.checks(made), *certificates.checks(made, own)]
    if own:
        raise InputError("only a certificate is checked on problems of your own")
    if isinstance(made, Equator):
        return [*common.checks(made), *equators.checks(made)]
    if isinstance(made, Backend):
        return [*common.checks(made), *backends.checks(made)]
    raise InputError(f"expected a Certificate, Equator or Backend object, not {plugin!r}")


def assert_conforms(
    plugin: Certificate | Equator | Backend | str, problems: Iterable[Any] = ()
) -> str:
    """Run every check, and return the report. If any fails, raise it as an `AssertionError`."""
    found, notes, failures = checks(plugin, problems), [], []
    for check in found:
        try:
            check()
        except SkipTest as reason:
            notes.append(f"skipped {check}: {reason}")
        except Exception as error:
            kind = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            notes.append(f"FAILED {check}: {kind}{error}")
            failures.append(error)
    total = f"{len(found) - len(notes)} of {len(found)} checks passed"
    report = "\n".join([total, *notes])
    if failures:
        raise AssertionError(report) from failures[0]
    return report


def _installed(spec: str) -> object:
    name = name_in(spec)
    if kind := installed().kind_of(name):
        return installed().create(KINDS[kind], spec)
    raise InputError(f"no plugin named {name!r} is installed; see `certhier plugins`")

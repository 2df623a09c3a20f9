import sys
import types
from importlib import metadata

import pytest

import certhier
from certhier import Backend, Certificate, InputError
from certhier.core.interfaces import Plugin
from certhier.core.registry import Registry, installed, usage
from certhier.core.specs import join_spec, split_spec


def test_a_spec_can_be_passed_back():
    made = installed().create(Certificate, " bsos: k=1, d=2 ")
    assert (made.d, made.k, made.spec) == (2, 1, "bsos:d=2,k=1")


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("bsso:d=1", "did you mean 'bsos'"),
        ("bsos:d=1", "bsos:d=N,k=N"),
        ("putinar:d=1,k=2", "'k'"),
        ("putinar:d=two", "whole number"),
        ("putinar:d=0", "1 or more"),
        ("putinar:D=2", "no option 'D'; write putinar:d=N"),
        ("putinar:2", "key=value.*; write putinar:d=N"),
        ("lasserre:d=2", "did you mean 'putinar'"),
        ("points", "one of the equators"),
        ("putinar:d=1,d=2", "twice"),
    ],
)
def test_a_bad_spec_is_explained(spec, words):
    with pytest.raises(InputError, match=words):
        installed().create(Certificate, spec)


@pytest.mark.parametrize("plugin", installed().classes(Plugin), ids=lambda plugin: plugin.name)
def test_the_usage_that_is_listed_can_be_typed(plugin):
    name, options = split_spec(usage(plugin))
    spec = join_spec(name, {key: 2 if text == "N" else text for key, text in options.items()})
    assert type(installed().create(Plugin, spec)) is plugin


def test_a_broken_plugin_costs_only_a_warning(monkeypatch):
    raising = types.ModuleType("raising_plugin")
    raising.certhier_backends = certhier.hookimpl(lambda: 1 / 0)
    monkeypatch.setitem(sys.modules, "raising_plugin", raising)
    modules = {
        "a": "no_such_module",
        "b": "raising_plugin",
        "c": "certhier_plugins.certificates.bsos",
    }
    with pytest.warns(UserWarning) as caught:
        registry = Registry(metadata.EntryPoint(k, v, "certhier") for k, v in modules.items())
    assert [str(w.message).split()[1] for w in caught] == ["'a'", "'b'"]
    assert list(registry.entries["certificates"]) == ["bsos"]


def registry_of(monkeypatch, **members):
    module = types.ModuleType("mine")
    vars(module).update(members)
    monkeypatch.setitem(sys.modules, "mine", module)
    return Registry([metadata.EntryPoint("mine", "mine", "certhier")])


@pytest.mark.parametrize(
    "members",
    [
        {},
        {"certhier_backends": list},
        {"certhier_backends": list, "certhier_equators": certhier.hookimpl(lambda: iter(()))},
    ],
)
def test_a_forgotten_mark_is_pointed_out(members, monkeypatch):
    with pytest.warns(UserWarning, match="'mine'.*@certhier.hookimpl"):
        assert "mine" in registry_of(monkeypatch, **members).failures


def test_a_backend_that_cannot_be_made_says_why(monkeypatch):
    class Unlicensed(Backend):
        name, solve = "unlicensed", None

        def __init__(self):
            raise OSError("no licence")

    class Fussy(Backend):
        name, solve = "fussy", None

        def __init__(self, option):
            pass

    hook = certhier.hookimpl(lambda: [Unlicensed, Fussy])
    registry = registry_of(monkeypatch, certhier_backends=hook)
    with pytest.warns(UserWarning, match="'unlicensed' could not be made.*no licence"):
        assert registry.defaults(Backend) == []
    assert list(registry.failures) == ["unlicensed"]
    with pytest.raises(InputError, match="unlicensed could not be made.*no licence"):
        registry.create(Backend, "unlicensed")

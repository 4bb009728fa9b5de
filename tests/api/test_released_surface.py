"""A program written against the release must run on every later version.

`released_surface.txt` is what `surface()` gives at commit c6e302e. A release may add lines, and remove none.
"""

import inspect
from pathlib import Path

import mso_pandapower as mso
from mso_pandapower import networks, plots
from mso_pandapower.cli import main

RELEASED = Path(__file__).with_name("released_surface.txt").read_text(encoding="utf-8").splitlines()


def arguments(name, function):
    yield name
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({argument.name})"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{name}({argument.name}) is argument {position}"


def attributes(instance):
    for attribute in dir(instance):
        if not attribute.startswith("_"):
            name = f"{type(instance).__name__}.{attribute}"
            method = inspect.getattr_static(instance, attribute)
            yield from arguments(name, method) if inspect.isfunction(method) else [name]


def json_keys(name, value):
    for key in value:
        yield f"{name} JSON {key}"


def surface():
    for module in (mso, plots, networks):
        for name in module.__all__:
            full, value = f"{module.__name__}.{name}", getattr(module, name)
            yield from arguments(full, value) if inspect.isfunction(value) else [full]
    for command in main.commands.values():
        for parameter in command.params:
            yield from (f"mso {command.name} {flag}" for flag in parameter.opts + parameter.secondary_opts)

    result = mso.simulate("hydro-graph", samples=8)
    search = mso.optimize("hydro-graph", samples=8, strategy="1-4", teams=2)
    for instance in (result, search, mso.sensitivity(search)):
        yield from attributes(instance)
        yield from json_keys(type(instance).__name__, instance.to_dict())
    for instance in (result.eens, result.study, mso.InputError("A reason.")):
        yield from attributes(instance)


def test_every_released_name_argument_and_flag_is_still_there():
    assert len(RELEASED) > 400
    assert sorted(set(RELEASED) - set(surface())) == []

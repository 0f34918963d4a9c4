"""Hands to POT whatever is not done here."""

import functools
import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, ParamSpec

Arguments = ParamSpec("Arguments")


class Unsupported(Exception):
    """Names an option or an input that only POT handles."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Unsupported(otherwise)


def no_others(options: dict[str, Any]) -> None:
    require(not options, f"the option {', '.join(options)}")


def _of_pot(module: str) -> ModuleType | None:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        # What POT itself lacks, such as Matplotlib, is no sign that POT is absent.
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        return None


def names_of(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of our counterpart of one of POT's modules."""

    def find(name: str) -> Any:
        # In POT it may be a package, whose modules people import.
        if name == "__path__":
            return []
        if name.startswith("__") and name != "__version__":
            raise AttributeError(name)
        theirs = _of_pot(module)
        if theirs is None:
            raise AttributeError(
                f"nys_sink.pot lacks {module}.{name}; for it, run: pip install pot"
            )
        # POT imports some of its modules only on request.
        return (not hasattr(theirs, name) and _of_pot(f"{module}.{name}")) or getattr(theirs, name)

    return find


class Submodules(Loader):
    """On `sys.meta_path`, it answers the import of a module that we lack with POT's."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(f"{__package__}."):
            return None
        is_ours = name.rpartition(".")[0] == __package__ and PathFinder.find_spec(name, path)
        return None if is_ours else ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.replace(str(__package__), "ot", 1)
        theirs = _of_pot(name)
        if theirs is None:
            message = f"nys_sink.pot lacks {name}; if POT has it, run: pip install pot"
            raise ModuleNotFoundError(message, name=module.__name__)
        sys.modules[module.__name__] = theirs


def or_pot(module: str) -> Callable[[Callable[Arguments, Any]], Callable[Arguments, Any]]:
    """Makes a function call its namesake in this module of POT, if it raises `Unsupported`."""

    def decorate(ours: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
        @functools.wraps(ours)
        def either(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
            try:
                return ours(*args, **kwargs)
            except Unsupported as unsupported:
                theirs = _of_pot(module)
                if theirs is None:
                    raise NotImplementedError(
                        f"nys_sink.pot's {ours.__name__} lacks {unsupported}; leave that out, or "
                        "have POT do it: pip install pot"
                    ) from None
            return getattr(theirs, ours.__name__)(*evaluated(args), **evaluated(kwargs))

        return either

    return decorate


def evaluated(value: Any) -> Any:
    """With true arrays in place of lazy ones, in lists, tuples and dictionaries too."""
    if type(value) in (list, tuple):
        return type(value)(evaluated(item) for item in value)
    if type(value) is dict:
        return {key: evaluated(item) for key, item in value.items()}
    return value.evaluate() if hasattr(type(value), "evaluate") else value

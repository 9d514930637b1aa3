"""Makes each row of `common.moved` importable. An old path gives today's module itself, so nothing registers twice."""

import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import iter_modules, resolve_name
from types import CodeType, ModuleType
from typing import Any

from common.moved import MOVED

_MODULES = {old: new for old, new in MOVED.items() if ":" not in old}
_NAMES: dict[str, dict[str, str]] = {}
"""By module: its old names, and where each now is."""
for _old, _new in MOVED.items():
    _path, _, _name = _old.partition(":")
    if _name:
        _NAMES.setdefault(_MODULES.get(_path, _path), {})[_name] = _new
        if "." not in _name:  # The old path may now be a package, which is asked before the module in it.
            _NAMES.setdefault(_path, {})[_name] = _new
_PARENTS = {_MODULES.get(parent, parent) for parent in (old.rpartition(".")[0] for old in _MODULES)}
_REPLACED: dict[tuple[ModuleType, str], list[Any]] = {}
"""What each old name gave before it was set, the latest last."""


def install() -> None:
    """Each app's `__init__` calls it, since any of them may be the first that a program imports."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _MODULES and name not in _NAMES and name not in _PARENTS:
            return None
        # Under a package's old path are today's files, which must not be loaded again by that path.
        parent = name.rpartition(".")[0]
        is_under_old_path = getattr(sys.modules.get(parent), "__name__", parent) != parent
        spec = None if is_under_old_path else PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _WithOldNames(name, spec.loader.path)
            return spec
        # A folder that an upgrade left with only its bytecode is found too, but has no loader.
        return ModuleSpec(name, _OldPath()) if name in _MODULES else None  # type: ignore[arg-type]


class _OldPath:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        spec: Any = find_spec(_MODULES[name])
        return spec.loader.get_code(spec.name)


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_old_name, module.__name__)
        module.__class__ = _Patchable
        for old, new in _NAMES.get(module.__name__, {}).items():
            *owners, name = old.split(".")
            if owners:
                owner: Any = reduce(getattr, owners, module)
                owner = owner if isinstance(owner, type) else type(owner)  # That of a model's manager.
                stays = new.startswith(f"{module.__name__}:{'.'.join(owners)}.")
                setattr(owner, name, getattr(owner, new.rpartition(".")[2]) if stays else _method_for(new))


class _Patchable(ModuleType):
    """Setting an old name, as `mock.patch` does, sets today's, since that is the one that Pawl calls."""

    def __setattr__(self, name: str, value: Any) -> None:
        home, today = _home_of(self, name)
        if (home, today) != (self, name) and today in vars(home):
            _REPLACED.setdefault((self, name), []).append(vars(home)[today])
        ModuleType.__setattr__(home, today, value)

    def __delattr__(self, name: str) -> None:
        """A patch that did not find the name in the module's `__dict__` is undone by deleting it."""
        if replaced := _REPLACED.get((self, name)):
            ModuleType.__setattr__(*_home_of(self, name), replaced.pop())
        else:
            ModuleType.__delattr__(*_home_of(self, name))


def _home_of(module: ModuleType, name: str) -> tuple[ModuleType, str]:
    """The module that holds it today, and its name there."""
    path = module.__name__
    if name in vars(module) or name.startswith("__") or f"{path}.{name}" in sys.modules:
        return module, name
    if new := _NAMES.get(path, {}).get(name):
        path, _, name = new.partition(":")
        return import_module(path), name
    return _home_of(import_module(_MODULES[path]), name) if path in _MODULES else (module, name)


def _public_names(module: str) -> list[str]:
    """What `from module import *` gives: today's names and the old ones."""
    names = [*vars(sys.modules[module]), *_NAMES.get(module, {})]
    if module in _MODULES:
        names += vars(import_module(_MODULES[module]))
    return [name for name in dict.fromkeys(names) if not name.startswith("_") and "." not in name]


def _old_name(module: str, name: str) -> Any:
    """Asked only for what the module lacks. It imports late, since a name may have moved to a higher app."""
    if new := _NAMES.get(module, {}).get(name):
        return resolve_name(new)
    if name == "__all__":
        return _public_names(module)
    if name == "__path__" and module in _PARENTS:  # A package that became one module.
        return []
    if f"{module}.{name}" in _MODULES:
        return import_module(f"{module}.{name}")
    # A module that became a package. Its own modules are left to the import system, which asks here first.
    if module in _MODULES and not name.startswith("__") and not _is_module_of(module, name):
        return getattr(import_module(_MODULES[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _is_module_of(package: str, name: str) -> bool:
    return PathFinder.find_spec(f"{package}.{name}", sys.modules[package].__path__) is not None


def _method_for(function: str) -> Callable[..., Any]:
    return lambda self, *args, **kwargs: resolve_name(function)(self, *args, **kwargs)


def import_all(package: str) -> None:
    """Released, as `common.rooms.import_all`. It is not in `pawl.retired`, as a program may call it from its models."""
    for module in iter_modules(import_module(package).__path__):
        import_module(f"{package}.{module.name}")

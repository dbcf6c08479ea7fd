"""Keeps the import paths of earlier releases alive, for users' programs, copied chapters and saved reports."""

import sys
import tomllib
from functools import cache
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "twoechelon."


@cache
def moves() -> dict[str, dict[str, str]]:
    """The tables "modules" and "names" of earlier_paths.toml."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def path_today(earlier: str) -> str | None:
    """Where a module has moved, alone or with its package. Both paths leave out the leading "twoechelon."."""
    if earlier in moves()["modules"]:
        return moves()["modules"][earlier]
    package, _, module = earlier.rpartition(".")
    moved = package and path_today(package)
    return f"{moved}.{module}" if moved else None


class _EarlierModule(ModuleType):
    """Stands in for a module that has moved, and looks up each name where it is today."""

    def __getattr__(self, name: str) -> Any:
        today = self.__spec__ and self.__spec__.loader_state
        module, _, attribute = moves()["names"].get(f"{today}:{name}", f"{today}:{name}").partition(":")
        found = import_module(_PREFIX + module)
        if not name.startswith("_") and find_spec(f"{self.__name__}.{name}"):
            return import_module(f"{self.__name__}.{name}")
        if name == "__all__":
            return getattr(found, name, [each for each in vars(found) if not each.startswith("_")])
        return getattr(found, attribute)

    def __dir__(self) -> list[str]:
        return list(self.__all__)


class _Forwarder(Loader):
    """Finds the earlier paths, and loads nothing until a name is asked for."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        today = path_today(name.removeprefix(_PREFIX)) if name.startswith(_PREFIX) else None
        if not today or not _exists(today):
            return None
        return ModuleSpec(name, self, loader_state=today, is_package=True)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _EarlierModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has no code of its own."""


def _exists(module: str) -> bool:
    path = Path(__file__).parents[1].joinpath(*module.split("."))
    return path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()


def install() -> None:
    """Answer to the earlier paths from now on."""
    sys.meta_path.insert(0, _Forwarder())

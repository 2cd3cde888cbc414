"""The built-in families: the laws in this package's modules that have a title of their own."""

import importlib
import pkgutil
from collections.abc import Iterator

from symcomp._laws.variable import Law


def _families() -> Iterator[type[Law]]:
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        for kind in vars(module).values():
            is_own = isinstance(kind, type) and kind.__module__ == module.__name__
            if is_own and issubclass(kind, Law) and "title" in vars(kind):
                yield kind


FAMILIES = tuple(sorted(_families(), key=lambda kind: kind.__name__.casefold()))

"""Old module names that users' pickles hold."""

import sys
from importlib import import_module


def keep_old_names(package: str, *modules: str) -> None:
    """Let ``package._name`` still be imported, as the module ``package.name``."""
    for name in modules:
        sys.modules[f"{package}._{name}"] = import_module(f"{package}.{name}")

"""Import paths of earlier releases, which keep working."""

import importlib
import sys


def keep_importable(package: str, **modules: str) -> None:
    """Let modules of a package be imported by their old names, given as old="new.path"."""
    for old, new in modules.items():
        sys.modules[f"{package}.{old}"] = module = importlib.import_module(f"{package}.{new}")
        setattr(sys.modules[package], old, module)

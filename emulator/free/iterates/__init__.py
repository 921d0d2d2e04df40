"""How the observer reads each protocol's messages. A module registers its `iterate_of`."""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

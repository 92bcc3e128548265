import sys

import lazy_loader

from ecg2gds.flows.runtime.windows import NEEDS_WSL

# Each name is imported on first use. `__init__.pyi` lists them, and is the public API.
_import_on_first_use, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if sys.platform == "win32" and name in __all__:
        raise ImportError(NEEDS_WSL)
    return _import_on_first_use(name)

"""Circuits and their geometry: generators, and the placer and router that lay them out."""

import lazy_loader

# Each name is imported on first use. `__init__.pyi` lists them, and is the public API.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

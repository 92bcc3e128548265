"""The pins, benches and limits of the library's designs, written with the public API.

The generator `NAME` of `cells/library.py` has its `Design` in `NAME.py` here, as `design`.
"""

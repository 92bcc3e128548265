"""The bytes of one cache entry: two signatures, then a compressed pickle of plain data.

The first signature covers the key and the length, so a huge planted file is refused unread. The
second covers the key and the content. Nothing is decompressed or decoded until both are right.
"""

import dataclasses
import enum
import hmac
import importlib
import io
import pickle
import zlib
from pathlib import PosixPath
from typing import Any, BinaryIO

_FORMAT = b"ecg2gds cache 2"
_SIGNATURE_BYTES = 32
# The classes and functions that a pickle may refer to, besides this project's data classes.
_ALLOWED_GLOBALS = {
    (PosixPath.__module__, "PosixPath"),
    ("ecg2gds.pdk.devices", "model_named"),
    ("collections", "Counter"),
    ("numpy", "dtype"),
    ("numpy._core.multiarray", "scalar"),
}


def encode(secret: bytes, key: str, value: object) -> bytes:
    """Return the bytes of the entry that stores `value` under `key`."""
    body = zlib.compress(pickle.dumps(value), level=1)
    return _sign_length(secret, key, len(body)) + _sign(secret, b"content", key, body) + body


def decode(secret: bytes, key: str, file: BinaryIO, size: int) -> Any:
    """Return the value in a file of `size` bytes, or None unless `encode` wrote it for `key`."""
    length = size - 2 * _SIGNATURE_BYTES
    if not hmac.compare_digest(file.read(_SIGNATURE_BYTES), _sign_length(secret, key, length)):
        return None
    signature = file.read(_SIGNATURE_BYTES)
    body = file.read(length)
    if not hmac.compare_digest(signature, _sign(secret, b"content", key, body)):
        return None
    try:
        return _DataUnpickler(io.BytesIO(zlib.decompress(body))).load()
    except Exception:  # An entry of another release can fail in any way, as its classes differ.
        return None


def _sign_length(secret: bytes, key: str, length: int) -> bytes:
    return _sign(secret, b"length", key, str(length).encode())


def _sign(secret: bytes, purpose: bytes, key: str, data: bytes) -> bytes:
    signature = hmac.new(secret, b"\0".join((_FORMAT, purpose, key.encode(), b"")), "sha256")
    signature.update(data)
    return signature.digest()


class _DataUnpickler(pickle.Unpickler):
    """An unpickler that builds only data, as a second defence in case the secret has leaked."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _ALLOWED_GLOBALS:
            return super().find_class(module, name)
        if module.startswith("ecg2gds."):
            found = getattr(importlib.import_module(module), name)
            if isinstance(found, type) and found.__module__ == module and _is_data_class(found):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


def _is_data_class(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) or issubclass(kind, enum.Enum | tuple)

"""Reads an Arrow C stream of any type an array at a time.

pyarrow does that only for streams of record batches. Any other it reads whole, deaf to Ctrl-C, and
without the metadata of its field.
"""

from collections.abc import Iterator
from ctypes import (
    CFUNCTYPE,
    PYFUNCTYPE,
    Structure,
    addressof,
    c_char_p,
    c_int,
    c_int64,
    c_void_p,
    py_object,
    pythonapi,
)
from errno import EINVAL, ENOMEM, ENOSYS
from typing import Any

import pyarrow as pa

# As pyarrow reports them.
_ERRORS = {
    EINVAL: pa.ArrowInvalid,
    ENOMEM: pa.ArrowMemoryError,
    ENOSYS: pa.ArrowNotImplementedError,
}

_pointer_in = PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", pythonapi))


class _ArrowSchema(Structure):
    _fields_ = (
        ("texts", c_void_p * 3),
        ("flags_and_count", c_int64 * 2),
        ("pointers", c_void_p * 4),
    )


class _ArrowArray(Structure):
    _fields_ = (
        ("counts", c_int64 * 5),
        ("contents", c_void_p * 3),
        ("release", c_void_p),
        ("private_data", c_void_p),
    )


class _ArrowArrayStream(Structure):
    _fields_ = (
        ("get_schema", CFUNCTYPE(c_int, c_void_p, c_void_p)),
        ("get_next", CFUNCTYPE(c_int, c_void_p, c_void_p)),
        ("get_last_error", CFUNCTYPE(c_char_p, c_void_p)),
        ("release", c_void_p),
        ("private_data", c_void_p),
    )


class Stream:
    """The field and the arrays of an object with `__arrow_c_stream__`."""

    def __init__(self, source: Any) -> None:
        # The capsule owns the stream, and releases it when this object goes.
        self._capsule = source.__arrow_c_stream__()
        address = _pointer_in(self._capsule, b"arrow_array_stream")
        self._stream = _ArrowArrayStream.from_address(address)
        if not self._stream.release:
            raise ValueError("the Arrow stream has been read already")
        schema = _ArrowSchema()
        self._fill(self._stream.get_schema, schema)
        self.field = pa.Field._import_from_c(addressof(schema))

    def __iter__(self) -> Iterator[pa.Array]:
        while True:
            array = _ArrowArray()
            self._fill(self._stream.get_next, array)
            if not array.release:
                return
            yield pa.Array._import_from_c(addressof(array), self.field.type)

    def _fill(self, callback: Any, target: Structure) -> None:
        if code := callback(addressof(self._stream), addressof(target)):
            cause = self._stream.get_last_error(addressof(self._stream)) or b"no cause was given"
            # A producer written in Python gets Ctrl-C first, and can pass it on only as text.
            if b"KeyboardInterrupt" in cause:
                raise KeyboardInterrupt
            kind = _ERRORS.get(code, OSError)
            raise kind(f"the Arrow stream failed: {cause.decode(errors='replace')}")

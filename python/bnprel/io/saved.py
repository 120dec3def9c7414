"""The saved format: a zip of one JSON manifest and raw arrays. See docs/saved-format.md."""

import json
import math
import os
import reprlib
import secrets
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, TypeVar

import numpy as np

from bnprel import _core, checks
from bnprel.checks import Floats

VERSION = 1
_FORMAT = "bnprel fit"
_MANIFEST = "fit.json"
_MOST_MANIFEST_BYTES = 64 << 20
_MOST_DIMENSIONS = 8

State: TypeAlias = dict[str, Any]
"""JSON values and float64 arrays. Users' names are values in it, never keys."""
_Fit = TypeVar("_Fit")


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise checks.wrong_type(name, "a file's path", path)
    return Path(path)


@contextmanager
def replacing(path: object) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on the disk."""
    named = as_path("path", path)
    target = named.resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"path is {str(named)!r}, which exists and is not an ordinary file")
    draft = target.with_name(f".bnprel-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(named)) from None
    finally:
        if draft.exists():
            draft.unlink()


def write(path: object, model: str, state: State) -> None:
    arrays: list[Floats] = []

    def set_aside(array: Floats) -> dict[str, Any]:
        arrays.append(np.ascontiguousarray(array, dtype="<f8"))
        return {"array": f"{len(arrays) - 1}.f64", "shape": array.shape}

    manifest = {"format": _FORMAT, "version": VERSION, "bnprel": _core.__version__, "model": model}
    text = json.dumps({**manifest, "state": state}, default=set_aside, allow_nan=False)
    _check_manifest(len(text))
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        # Entries carry no date, so that equal fits make equal files.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), text)
        for number, array in enumerate(arrays):
            archive.writestr(
                zipfile.ZipInfo(f"{number}.f64"), array.reshape(-1).view(np.uint8).data
            )


def _check_manifest(size: int) -> None:
    if size > _MOST_MANIFEST_BYTES:
        raise ValueError(
            f"the fit's names and settings take more than the limit of "
            f"{_MOST_MANIFEST_BYTES >> 20} MiB"
        )


def _check_shape(name: str, shape: Any, entry_bytes: int, file_bytes: int) -> None:
    """Even an empty array's sides are bounded, because a model may loop or allocate over them."""
    sound = isinstance(shape, list) and len(shape) <= _MOST_DIMENSIONS
    sound = sound and all(type(side) is int and side >= 0 for side in shape)
    if (
        not sound
        or 8 * math.prod(shape) != entry_bytes
        or math.prod(filter(None, shape)) > file_bytes
    ):
        raise ValueError(
            f"array {name!r} claims the shape {reprlib.repr(shape)}, but has {entry_bytes:,} bytes"
        )


def check_version(version: object) -> None:
    if version != VERSION:
        raise ValueError(
            f"it has format version {version!r}, but this bnprel reads up to {VERSION}; "
            "install a newer one"
        )


def read(path: object, restore: Callable[[int, str, State], _Fit]) -> _Fit:
    source = as_path("path", path)
    with source.open("rb") as file:
        try:
            return restore(*_contents(file))
        except (zipfile.BadZipFile, EOFError, OSError, NotImplementedError) as error:
            cause = f"the file is truncated, damaged or not a saved fit ({error})"
        except (LookupError, TypeError, AttributeError, RuntimeError, ArithmeticError) as error:
            cause = f"its contents are damaged or not a saved fit's ({error!r})"
        except ValueError as error:
            cause = str(error)
    raise ValueError(f"cannot load {source}: {cause}")


def _contents(file: BinaryIO) -> tuple[int, str, State]:
    size = unread = os.fstat(file.fileno()).st_size
    with zipfile.ZipFile(file) as archive:

        def entry(name: str) -> bytes:
            # Entries are stored and used once, so a file cannot claim more memory than its size.
            nonlocal unread
            info = archive.getinfo(name)
            unread -= max(info.file_size, info.compress_size)
            if info.compress_type != zipfile.ZIP_STORED or unread < 0:
                raise ValueError(f"entry {name!r} is compressed, or larger than the file")
            return archive.read(info)

        def with_arrays(fields: dict[str, Any]) -> Any:
            if fields.keys() != {"array", "shape"}:
                return fields
            name = fields["array"]
            _check_shape(name, fields["shape"], archive.getinfo(name).file_size, size)
            values = np.frombuffer(entry(name), dtype="<f8")
            return values.astype(np.float64).reshape(fields["shape"])

        _check_manifest(archive.getinfo(_MANIFEST).file_size)
        manifest = json.loads(entry(_MANIFEST), object_hook=with_arrays)
    if manifest["format"] != _FORMAT:
        raise ValueError("it is not a saved fit")
    return manifest["version"], manifest["model"], manifest["state"]

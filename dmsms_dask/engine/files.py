"""The bytes under a store: whole objects, written atomically, by key."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from shutil import disk_usage
from typing import Any, NamedTuple, Protocol

from dmsms_dask.errors import InputError, RunError

Bytes = bytes | memoryview
PARTIAL = ".partial"


class Entry(NamedTuple):
    size: int
    stamp: str  # changes whenever the object is written


class Files(Protocol):
    """Pickles, so that workers write for themselves. A failed read or write is a RunError."""

    @property
    def location(self) -> str:
        """For messages; holds no credentials."""

    def read(self, key: str) -> bytes | None:
        """The object, or None if there is none."""

    def write(self, key: str, *pieces: Bytes) -> None:
        """Replace the object with the pieces joined; a reader sees all of it or none."""

    def create(self, key: str, data: bytes) -> None:
        """Like `write`, but an object that is already there stays, even in a race."""

    def delete(self, key: str) -> None:
        """Remove the object, if there is one."""

    def listing(self) -> dict[str, Entry]:
        """Every object by key, as it is now; empty if the store does not exist."""

    def is_empty(self) -> bool:
        """Whether there is nothing here but the remains of interrupted writes."""

    def free_bytes(self) -> int | None:
        """Room left, where that is known."""


def open_files(store: str | os.PathLike[str], options: Mapping[str, Any] | None = None) -> Files:
    """A folder, or any fsspec URL with its `storage_options`."""
    location = os.fspath(store).removeprefix("file://")
    if "://" in location:
        from dmsms_dask.engine.remote_files import RemoteFiles

        return RemoteFiles(location, options)
    path = Path(location).expanduser().absolute()
    blocker = next(place for place in (path, *path.parents) if os.path.exists(place))
    if not blocker.is_dir():
        raise InputError(f"{store}: {blocker} is a file, and a study is a folder. Name a folder.")
    return LocalFiles(str(path))


@dataclass(frozen=True)
class LocalFiles:
    location: str

    def read(self, key: str) -> bytes | None:
        with self._explained("read", key), suppress(FileNotFoundError, NotADirectoryError):
            return Path(self.location, key).read_bytes()
        return None

    def write(self, key: str, *pieces: Bytes) -> None:
        with self._staged(key, pieces) as (staged, final), suppress(FileNotFoundError):
            return os.replace(staged, final)
        # Another controller took the staged file for the remains of a kill.
        with self._staged(key, pieces) as (staged, final):
            os.replace(staged, final)

    def create(self, key: str, data: bytes) -> None:
        with self._staged(key, (data,), durable=True) as (staged, final):
            try:
                os.link(staged, final)
            except FileExistsError:
                pass
            except OSError:  # a file system without hard links
                if not os.path.exists(final):
                    os.replace(staged, final)

    def delete(self, key: str) -> None:
        with self._explained("delete", key):
            Path(self.location, key).unlink(missing_ok=True)

    def listing(self) -> dict[str, Entry]:
        found = {}
        for folder, _, names in os.walk(self.location):
            prefix = Path(folder).relative_to(self.location).as_posix() + "/"
            for name in names:
                with suppress(FileNotFoundError):  # a running study renames its files
                    stat = os.stat(os.path.join(folder, name))
                    stamp = f"{stat.st_mtime_ns}:{stat.st_ctime_ns}"
                    found[prefix.removeprefix("./") + name] = Entry(stat.st_size, stamp)
        return found

    def is_empty(self) -> bool:
        with self._explained("list", "its files"), suppress(FileNotFoundError):
            return all(name.endswith(PARTIAL) for name in os.listdir(self.location))
        return True

    def free_bytes(self) -> int | None:
        path = Path(self.location)
        return disk_usage(next(place for place in (path, *path.parents) if place.exists())).free

    @contextmanager
    def _staged(
        self, key: str, pieces: tuple[Bytes, ...], durable: bool = False
    ) -> Iterator[tuple[str, str]]:
        final = os.path.join(self.location, key)
        staged = f"{final}.{uuid.uuid4().hex}{PARTIAL}"
        with self._explained("write", key):
            try:
                os.makedirs(os.path.dirname(final), exist_ok=True)
                with open(staged, "wb") as file:
                    file.writelines(pieces)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
                yield staged, final
            finally:
                with suppress(OSError):
                    os.unlink(staged)

    @contextmanager
    def _explained(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"{self.location}: cannot {verb} {key}: {error.strerror or error}. "
                "What is stored is safe; free some space or fix the access, then run again."
            ) from error

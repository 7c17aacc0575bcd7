"""Replaces a set of files in a folder all at once, whatever stops the process, and touches nothing else there.

New files are written into a hidden work folder. To bring them in, each name is first made a link through
`current`, which leads to the old files. One rename turns `current` to the new files, and the links are then
replaced by those files. So at every moment the names show all of the old files or all of the new.

Where there are no links (Windows, FAT, some network shares), the old files are moved aside and then the new ones
moved in. The two are never seen together, and `_settle` completes or undoes a change that was cut short.
"""

from __future__ import annotations

import errno
import json
import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

WORK = ".mktdsl-work"
# The work folders that this process holds. A lock on a file keeps out other processes only.
_held: set[str] = set()


class Busy(Exception):
    """Another run is writing into the folder."""


def is_inside(name: object) -> bool:
    """Whether a name that was read from a file stays within its folder."""
    if not isinstance(name, str) or any(letter in name for letter in "\\:\0"):
        return False
    return all(part and not part.startswith(".") for part in name.split("/"))


def flush(path: Path) -> None:
    """Make sure that a file is on the disk. Some file systems say only now that they are full."""
    with open(path, "rb+") as file:
        os.fsync(file.fileno())


def make_folder(folder: Path, made: list[Path]) -> None:
    """Make a folder and its parents, and add to `made` those that are new."""
    for path in reversed([folder, *folder.parents]):
        if not os.path.lexists(path):
            path.mkdir(exist_ok=True)
            made.append(path)


def remove_empty(folders: Sequence[Path]) -> None:
    for path in reversed(folders):
        with suppress(OSError):
            path.rmdir()


class Staging:
    """Names are relative to the folder, with `/` between their parts. Failures are raised as OSError."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._work = folder / WORK
        self.new = self._work / "new"
        # For temporary files, which so stay on the results' own disk and go when the run is over.
        self.scratch = self._work / "scratch"
        self._old = self._work / "old"
        self._made: list[Path] = []
        self._lock: int | None = None
        self._key = ""

    def open(self) -> None:
        """Take the folder for this run, and clear up after any that was killed."""
        make_folder(self.folder, self._made)
        if self._work.is_symlink():
            raise OSError(errno.EEXIST, f"`{WORK}` in it is a link")
        self._acquire()
        self._settle()
        for path in (self.new, self.scratch):
            path.mkdir()

    def close(self) -> None:
        """Without a `commit`, the folder is left as it was found."""
        if self._lock is not None:
            try:
                self._settle()
                with suppress(OSError):
                    (self._work / "lock").unlink()
            finally:
                os.close(self._lock)
                self._lock = None
                _held.discard(self._key)
            if sys.platform == "win32":
                with suppress(OSError):
                    (self._work / "lock").unlink()
        remove_empty([*self._made, self._work])

    def _acquire(self) -> None:
        self._key = os.path.realpath(self._work)
        if self._key in _held:
            raise Busy
        self._work.mkdir(exist_ok=True)
        lock = os.open(self._work / "lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(lock)
            # A run that has just ended may have removed the file that was locked.
            if not os.path.samestat(os.fstat(lock), os.stat(self._work / "lock")):
                raise Busy
        except BaseException:
            os.close(lock)
            raise
        self._lock = lock
        _held.add(self._key)

    def commit(self, new: Sequence[str], old: Sequence[str]) -> None:
        """Put the files `new` in the place of `old`. In each list, the file that vouches for the others is last."""
        for name in new:
            flush(self.new / name)
        names = list(dict.fromkeys([*new, *old]))
        (self._work / "names.json").write_text(json.dumps(names), encoding="utf-8")
        flush(self._work / "names.json")
        if self._link_old(old):
            for name in names:
                self._point(self.folder / name, self._link_of(name))
            self._point(self._work / "current", "new")
        else:
            for name in reversed(old):
                (self._old / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(self.folder / name, self._old / name)
            (self._work / "replaced").touch()
        self._settle()

    def _link_old(self, old: Sequence[str]) -> bool:
        if sys.platform == "win32":
            return False
        try:
            for name in old:
                (self._old / name).parent.mkdir(parents=True, exist_ok=True)
                os.link(self.folder / name, self._old / name)
            os.symlink("old", self._work / "current")
        except OSError:
            if self._old.exists():
                shutil.rmtree(self._old)
            return False
        return True

    def _link_of(self, name: str) -> str:
        return "../" * name.count("/") + f"{WORK}/current/{name}"

    def _point(self, path: Path, target: str) -> None:
        path.parent.mkdir(exist_ok=True)
        os.symlink(target, self._work / "link")
        os.replace(self._work / "link", path)

    def _settle(self) -> None:
        """Complete a change that has passed its turning point, undo any other, and empty the work folder."""
        current = self._work / "current"
        turned = (self._work / "replaced").exists() or (
            current.is_symlink() and os.readlink(current) == "new"
        )
        side = self.new if turned else self._old
        for name in sorted(self._names(), key=lambda name: (side / name).exists()):
            path = self.folder / name
            linked = path.is_symlink() and os.readlink(path) == self._link_of(name)
            if (side / name).exists() and (linked or not os.path.lexists(path)):
                path.parent.mkdir(exist_ok=True)
                os.replace(side / name, path)
            elif linked:
                path.unlink()
        subfolders = {PurePosixPath(name).parent for name in self._names() if "/" in name}
        remove_empty([self.folder / name for name in subfolders])
        (self._work / "names.json").unlink(missing_ok=True)
        for path in self._work.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            elif path.name != "lock":
                path.unlink()

    def _names(self) -> list[str]:
        """A list that is cut short was still being written, so nothing has been changed yet."""
        try:
            return list(filter(is_inside, json.loads((self._work / "names.json").read_bytes())))
        except (FileNotFoundError, ValueError, TypeError):
            return []


def recover(folder: Path) -> None:
    """Settle a change that a kill has cut short, if the folder may be written and no run is at work in it."""
    if (folder / WORK / "names.json").exists():
        staging = Staging(folder)
        with suppress(OSError, Busy):
            try:
                staging.open()
            finally:
                staging.close()


def _lock(descriptor: int) -> None:
    """The lock ends with the process, and forked workers do not inherit it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as failure:
        # Any other failure is a file system that has no locks.
        if failure.errno in (errno.EACCES, errno.EAGAIN):
            raise Busy from None

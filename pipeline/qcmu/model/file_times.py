"""When a file last changed, even if the program that wrote it set its date back."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _READ_ATTRIBUTES, _SHARE_ALL, _OPEN_EXISTING, _BASIC_INFO = 0x80, 7, 3, 0
    _TICKS_BEFORE_1970 = 116_444_736_000_000_000  # of 100 ns, since 1601
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateFileW.restype = ctypes.c_ssize_t

    def changed_ns(path: Path, status: os.stat_result) -> int:
        """Here `st_ctime` is the time of creation, so Windows is asked for the file's ChangeTime."""
        opened = _kernel.CreateFileW(str(path), _READ_ATTRIBUTES, _SHARE_ALL, None, _OPEN_EXISTING, 0, None)
        if opened == -1:
            return status.st_ctime_ns
        handle = wintypes.HANDLE(opened)
        facts = (ctypes.c_int64 * 5)()  # created, read, written, changed, attributes
        _kernel.GetFileInformationByHandleEx(handle, _BASIC_INFO, facts, ctypes.sizeof(facts))
        _kernel.CloseHandle(handle)
        # FAT keeps no such time.
        return max(status.st_ctime_ns, (int(facts[3]) - _TICKS_BEFORE_1970) * 100)

else:

    def changed_ns(path: Path, status: os.stat_result) -> int:
        return status.st_ctime_ns


class FileState(NamedTuple):
    """While it stays the same, so does the content, unless the file changes twice in one tick of its clock."""

    size: int
    written_ns: int
    changed_ns: int
    inode: int


def file_state(path: Path) -> FileState:
    status = path.stat()
    return FileState(status.st_size, status.st_mtime_ns, changed_ns(path, status), status.st_ino)

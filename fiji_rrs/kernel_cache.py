"""A place for numba's compiled code, where neither the installation nor the user's home can be written."""

from __future__ import annotations

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path


def provide() -> None:
    """Before any kernel is defined, since numba refuses to define one that it cannot keep."""
    package = Path(__file__).parent
    if sys.platform == "win32" or os.environ.get("NUMBA_CACHE_DIR") or _is_writable(package / "__pycache__"):
        return  # Windows always has a user's folder to write to
    usual = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME", "~/.cache")
    home = Path(os.path.expanduser(usual), "numba")  # noqa: PTH111  (pathlib's raises for a user with no home)
    if home.is_absolute() and _is_writable(home):
        return
    import tempfile

    folder = Path(tempfile.gettempdir(), f"fiji-rrs-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    about = folder.lstat()
    # The cache holds code, so a folder that another user made, or can write to, will not do.
    is_private = stat.S_ISDIR(about.st_mode) and about.st_uid == os.getuid() and not about.st_mode & 0o077
    os.environ["NUMBA_CACHE_DIR"] = str(folder) if is_private else tempfile.mkdtemp(prefix="fiji-rrs-")
    if config := sys.modules.get("numba.core.config"):
        config.reload_config()


def _is_writable(folder: Path) -> bool:
    """Whether it can be written, or made."""
    nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))  # noqa: PTH110
    return os.access(nearest, os.W_OK | os.X_OK)

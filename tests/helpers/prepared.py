"""Files that take long to make, such as campaigns: made once in a test run, and then copied."""

import shutil
from contextlib import chdir

from filelock import FileLock


class PreparedFolders:
    """A store of folders that all processes of one test run share."""

    def __init__(self, root):
        self._root = root

    def get(self, build):
        """The folder that `build()` filled as its working directory. It must not be changed."""
        folder = self._root / f"{build.__module__}.{build.__qualname__}"
        with FileLock(f"{folder}.lock"):
            if not folder.exists():
                unfinished = folder.with_name(f"{folder.name}.unfinished")
                shutil.rmtree(unfinished, ignore_errors=True)
                unfinished.mkdir()
                with chdir(unfinished):
                    build()
                unfinished.rename(folder)
        return folder

    def copy(self, build, destination="."):
        """Copies that folder's contents, for a test that changes them."""
        shutil.copytree(self.get(build), destination, dirs_exist_ok=True)

"""The results store: a folder of HDF5 files that are never changed in place. See docs/results-format.md."""

from runners.store.contents import Contents
from runners.store.folder import Folder, StoreError
from runners.store.merging import read_results

__all__ = ["Contents", "Folder", "StoreError", "read_results"]

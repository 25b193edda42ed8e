"""A study on disk: its manifest, its blocks of results, and the datasets made from them."""

from simlab.store.files import inert, replacing, write_csv
from simlab.store.folder import MANIFEST, Store, new_folder
from simlab.store.imports import ABSENT, IMPORTED, keep, with_imports
from simlab.store.inventory import has_all_blocks
from simlab.store.ledger import Ledger
from simlab.store.parts import parts_of, seconds_per_fit, stop_of
from simlab.store.paths import located
from simlab.store.study import Study, discard_derived, finish, so_far, store_of

__all__ = [
    "ABSENT",
    "IMPORTED",
    "MANIFEST",
    "Ledger",
    "Store",
    "Study",
    "discard_derived",
    "finish",
    "has_all_blocks",
    "inert",
    "keep",
    "located",
    "new_folder",
    "parts_of",
    "replacing",
    "seconds_per_fit",
    "so_far",
    "stop_of",
    "store_of",
    "with_imports",
    "write_csv",
]

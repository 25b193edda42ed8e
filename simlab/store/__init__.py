"""A study on disk: its manifest, its blocks of results, and the datasets made from them."""

from simlab.store.collect import parts_of, seconds_per_fit, stop_of
from simlab.store.files import inert, replacing, write_csv
from simlab.store.folder import MANIFEST, Store, new_folder
from simlab.store.ledger import Ledger
from simlab.store.paths import located
from simlab.store.study import Study, finish, so_far, store_of

__all__ = [
    "MANIFEST",
    "Ledger",
    "Store",
    "Study",
    "finish",
    "inert",
    "located",
    "new_folder",
    "parts_of",
    "replacing",
    "seconds_per_fit",
    "so_far",
    "stop_of",
    "store_of",
    "write_csv",
]

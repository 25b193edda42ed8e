"""An estimator written in R, as a Python function of a sample. serve.R is the other side."""

import hashlib
import inspect
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from simlab.contract.estimate import Estimate
from simlab.core.arrays import reciprocal
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Caution, Crashed, Failure, InputError, suggest
from simlab.core.network import Network, all_asked
from simlab.core.sample import Sample
from simlab.plugins.r.session import Session, end_session, session, text

__all__ = ["RFunction", "end_session"]

# R's seeds are integers of 32 bits.
_SEED_LIMIT = 2**31 - 1


class RFunction:
    """The function `name` in the `source` of an R file, which takes a sample first.

    `options` are its further arguments, by name.
    """

    def __init__(self, path: Path, source: bytes, name: str) -> None:
        self._path = path
        self._source = source
        self._name = name
        self._key = hashlib.sha256(source + name.encode()).hexdigest()
        arguments = self.started().loaded[self._key]
        if not arguments or not arguments[0]:
            raise InputError(f"{path.name}: write the function as {name} <- function(sample).")
        self.options = {each.removesuffix("="): _as_parameter(each) for each in arguments[1:]}

    def started(self) -> Session:
        """Return this process's R session, with the function loaded."""
        r = session()
        if self._key not in r.loaded:
            r.loaded[self._key] = self._load_into(r)
        return r

    def get_ready(self) -> None:
        """Have R load the packages that a fit needs, which takes about a second."""
        self.started().ask({"task": "ready"})

    def __call__(self, sample: Sample, /, **options: Any) -> Estimate:
        """Fit a sample in R. An error there raises `Failure`, and a warning is passed on."""
        r = self.started()
        request = {
            "task": "fit",
            "key": self._key,
            "seed": np.int32(sample.rng.integers(_SEED_LIMIT)),
            "options": options,
            "sample": {
                "y": sample.y,
                "x": sample.x,
                "names": np.array(sample.names, dtype=str),
                "controls": np.array(sample.controls, dtype=str),
                "group": (sample.group + 1).astype(np.int32),
                "columns": sample.columns,
                "level": sample.level,
            },
        }
        if r.network is not sample.network:
            request |= _links(sample.network)
            r.network = sample.network
        kind, message, *words = r.ask(request)
        if kind == "error":
            raise Failure(f"Error in R: {_one_line(message)}")
        if text(message):
            warnings.warn(Caution(f"Warning in R: {_one_line(message)}", code="r"), stacklevel=2)
        return _estimate(iter(words))

    def _load_into(self, r: Session) -> list[str]:
        """Run the source in R, and return the function's arguments, with = after optional ones."""
        file = self._path.name
        try:
            source = self._source.decode("utf-8-sig")
        except UnicodeDecodeError:  # the usual encoding of files saved on Windows
            source = self._source.decode("cp1252", errors="replace")
        request = {
            "task": "load",
            "source": source.replace("\r\n", "\n"),
            "name": self._name,
            "key": self._key,
            "file": file,
            "folder": str(self._path.parent),
        }
        try:
            kind, *words = r.ask(request)
        except Crashed as crash:
            raise InputError(f"Cannot load {file}: {crash} Correct it and retry.") from None
        if kind == "error":
            raise InputError(f"Cannot load {file}: {_one_line(words[0])}. Correct it and retry.")
        names = list(map(text, words))
        if kind == "absent":
            raise InputError(f"{file} defines no {self._name}. {suggest(self._name, names)}")
        return names


def _as_parameter(argument: str) -> inspect.Parameter:
    """Return a parameter that says only whether an R argument has a default.

    It is not named after the argument, since R's names, such as lambda, need not be valid here.
    """
    default = ... if argument.endswith("=") else inspect.Parameter.empty
    return inspect.Parameter("option", inspect.Parameter.KEYWORD_ONLY, default=default)


def _one_line(word: str) -> str:
    return " ".join(text(word).split())


def _links(network: Network) -> dict[str, Any]:
    """Return a network's links, and the pairs (i, j) where i was never asked about j, for R.

    Each is in the form that `_slots` gives. The links also have `g`, the nonzero entries of G.
    """
    links = network.adjacency.tocsc()
    # In CSC form, `indices` holds each link's row. G is the adjacency divided by its row sums.
    row_sums = np.bincount(links.indices, links.data, network.n)
    weights = links.data * reciprocal(row_sums)[links.indices]
    if all_asked(network):
        no_entries = np.zeros(network.n + 1, np.int32)
        unasked = {"p": no_entries, "i": np.zeros(0, np.int32), "x": np.zeros(0)}
    else:
        unasked = _slots(network.unasked.astype(float).tocsc())
    return {"links": _slots(links) | {"g": weights}, "unasked": unasked}


def _slots(matrix: sparse.csc_array) -> dict[str, Any]:
    """Return a sparse matrix as R's dgCMatrix holds it: column starts p, rows i and values x."""
    return {
        "p": matrix.indptr.astype(np.int32),
        "i": matrix.indices.astype(np.int32),
        "x": matrix.data,
    }


def _estimate(words: Iterator[str]) -> Estimate:
    """Read the words of R's answer into an `Estimate`.

    They are a run of entries, each of which has: a field of `Estimate`, a name such as the
    parameter's, a count, and that many numbers.
    """
    fields: dict[str, Any] = {}
    for field in words:
        name = text(next(words))
        count = int(next(words))
        numbers = np.array([float(next(words).replace("NA", "nan")) for _ in range(count)])
        if field == "covariance":
            fields[field] = numbers.reshape(round(count**0.5), -1)
        elif field == "dof":
            fields[field] = numbers.item()
        elif field == "confidence_sets":
            if count % 2:
                raise Failure(
                    f"The set of {name} needs two ends, as in list({name} = c(0.1, 0.7))."
                )
            fields.setdefault(field, {})[name] = ConfidenceSet(numbers.reshape(-1, 2).tolist())
        else:
            fields.setdefault(field, {})[name] = numbers.item() if count == 1 else numbers
    return Estimate(**fields)

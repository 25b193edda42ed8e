"""An estimator written in R, as a Python function of a sample."""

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


class RFunction:
    """The function `name` of some R source. Its further arguments are the estimator's options."""

    def __init__(self, path: Path, source: bytes, name: str) -> None:
        self._path, self._source, self._name = path, source, name
        self._key = hashlib.sha256(source + name.encode()).hexdigest()
        first, *others = self.started().loaded[self._key] or [""]
        if not first:
            raise InputError(f"{path.name}: write the function as {name} <- function(sample).")
        # For `keywords`. R's names, such as lambda, need not be valid in a Python signature.
        self.options = {
            each.removesuffix("="): inspect.Parameter(
                "option",
                inspect.Parameter.KEYWORD_ONLY,
                default=... if each.endswith("=") else inspect.Parameter.empty,
            )
            for each in others
        }

    def started(self) -> Session:
        """R, with this function loaded."""
        if self._key in (found := session()).loaded:
            return found
        try:
            source = self._source.decode("utf-8-sig")
        except UnicodeDecodeError:
            source = self._source.decode("cp1252", errors="replace")
        request = {"source": source.replace("\r\n", "\n"), "name": self._name, "key": self._key}
        try:
            kind, *words = found.ask(
                request
                | {"task": "load", "file": self._path.name, "folder": str(self._path.parent)}
            )
        except Crashed as crash:
            raise InputError(
                f"Cannot load {self._path.name}: {crash} Correct it and retry."
            ) from None
        if kind == "error":
            reason = " ".join(text(words[0]).split())
            raise InputError(f"Cannot load {self._path.name}: {reason}. Correct it and retry.")
        if kind == "absent":
            hint = suggest(self._name, map(text, words))
            raise InputError(f"{self._path.name} defines no {self._name}. {hint}")
        found.loaded[self._key] = list(map(text, words))
        return found

    def get_ready(self) -> None:
        self.started().ask({"task": "ready"})

    def __call__(self, sample: Sample, /, **options: Any) -> Estimate:
        r = self.started()
        request = {
            "task": "fit",
            "key": self._key,
            "seed": np.int32(sample.rng.integers(2**31 - 1)),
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
            request, r.network = request | _links(sample.network), sample.network
        kind, message, *words = r.ask(request)
        if kind == "error":
            raise Failure(f"Error in R: {' '.join(text(message).split())}")
        if text(message):
            said = " ".join(text(message).split())
            warnings.warn(Caution(f"Warning in R: {said}", code="r"), stacklevel=2)
        return _estimate(iter(words))


def _links(network: Network) -> dict[str, Any]:
    """By columns, as R holds a sparse matrix. `g` are the weights of G."""

    def parts(matrix: sparse.csc_array) -> dict[str, Any]:
        return {
            "p": matrix.indptr.astype(np.int32),
            "i": matrix.indices.astype(np.int32),
            "x": matrix.data,
        }

    links = network.adjacency.tocsc()
    totals = np.bincount(links.indices, links.data, network.n)
    unasked = {"p": np.zeros(network.n + 1, np.int32), "i": np.zeros(0, np.int32), "x": np.zeros(0)}
    return {
        "links": parts(links) | {"g": links.data * reciprocal(totals)[links.indices]},
        "unasked": unasked if all_asked(network) else parts(network.unasked.astype(float).tocsc()),
    }


def _estimate(words: Iterator[str]) -> Estimate:
    fields: dict[str, Any] = {}
    for field in words:
        name, count = text(next(words)), int(next(words))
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

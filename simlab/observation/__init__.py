"""What a researcher sees of the true network: the stage between outcomes and estimators."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.core.network import Network
from simlab.core.options import Options, Share
from simlab.core.streams import Streams, own_generators
from simlab.models.assumptions import Departure, chosen
from simlab.networks.base import MOST_LINKS
from simlab.observation.custom import reported_by
from simlab.observation.reports import Reports


class Seen(NamedTuple):
    """The observed network, and which of the true one's nodes it has; None stands for all."""

    network: Network
    nodes: Ints | None


class Survey(Options):
    """Errors in the reported links, which are made in the order of these options.

    Each kind has its own random stream, so a link that is missed at one rate is missed at every
    higher one.
    """

    missed: Share = 0.0
    spurious: Share = 0.0
    unasked: Share = 0.0
    cap: Annotated[int, Field(ge=1)] | None = None
    surveyed: Annotated[float, Field(gt=0, le=1)] = 1.0

    @property
    def is_perfect(self) -> bool:
        return not self.departures()

    def departures(self) -> set[Departure]:
        return chosen(
            {
                Departure.MISSED_LINKS: self.missed,
                Departure.SPURIOUS_LINKS: self.spurious,
                Departure.UNASKED_PAIRS: self.unasked,
                Departure.CAPPED_LINKS: self.cap,
                Departure.UNSURVEYED_NODES: self.surveyed < 1,
            }
        )

    def suits(self, sizes: Ints) -> None:
        """Raises `InputError` if networks of these sizes cannot be observed so."""
        if (links := self.spurious * float(sizes @ (sizes - 1.0))) > MOST_LINKS:
            raise InputError(
                f"observe.spurious={self.spurious} is a share of all pairs, and would add about "
                f"{links:,.0f} links. The limit is {MOST_LINKS:,}. Use a lower rate."
            )
        if self.surveyed < 1 and self.kept(sizes).max() < 2:
            raise InputError(
                f"observe.surveyed={self.surveyed} leaves one node of each network. Use a larger "
                "share, or larger networks."
            )

    def kept(self, sizes: Ints) -> Ints:
        """How many nodes of each network are in the data. It is the same in every replication."""
        return np.maximum(np.floor(self.surveyed * sizes + 0.5).astype(int), 1)

    def see(self, networks: Sequence[Network], streams: Streams, directed: bool) -> list[Seen]:
        """Unless the generator is known to be `directed`, symmetric links count as undirected."""
        reports = self._truthful(networks, streams, directed)

        def each(kind: str) -> Iterator[tuple[Reports, np.random.Generator]]:
            return zip(reports, streams(f"observe {kind}"), strict=True)

        if self.missed or self.spurious:
            false = [one.unlinked(rng, self.spurious) for one, rng in each("spurious")]
            reports = [
                one.missing(rng, self.missed).adding(more)
                for (one, rng), more in zip(each("missed"), false, strict=True)
            ]
        if self.unasked:
            reports = [one.not_asking(rng, self.unasked) for one, rng in each("unasked")]
        if self.cap:
            reports = [one.capped(rng, self.cap) for one, rng in each("cap")]
        if self.surveyed < 1:
            kept = self.kept(networks[0].sizes)
            return [Seen(*one.of_some(rng, kept)) for one, rng in each("surveyed")]
        return [Seen(one.network(), None) for one in reports]

    def _truthful(
        self, networks: Sequence[Network], streams: Streams, directed: bool
    ) -> list[Reports]:
        return [Reports.of(network, directed) for network in networks]


class CustomSurvey(Survey):
    """A user's `function(network, rng)` gives the links, and the other errors are added to them."""

    function: Callable[..., Any]

    def departures(self) -> set[Departure]:
        return super().departures() | {Departure.OTHER_LINKS}

    def _truthful(
        self, networks: Sequence[Network], streams: Streams, directed: bool
    ) -> list[Reports]:
        pairs = zip(networks, own_generators(streams("observe")), strict=True)
        return [reported_by(self.function, network, rng, directed) for network, rng in pairs]

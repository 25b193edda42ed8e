"""What a researcher sees of the true network: the stage between outcomes and estimators.

A survey is the set of errors with which links are observed. `Reports` holds one sample's reported
links, and `streams(role)` yields a random generator for each replication.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.core.network import Network
from simlab.core.options import Options, Share
from simlab.core.streams import Streams, own_generators
from simlab.models.assumptions import Departure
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
    """The probability that a true link is not reported."""

    spurious: Share = 0.0
    """The probability that a pair without a link is reported as linked. In a thin network even
    0.01 is a lot."""

    unasked: Share = 0.0
    """The probability that a pair is never asked about. Such a pair shows as no link, and
    `sample.unasked` marks it."""

    cap: Annotated[int, Field(ge=1)] | None = None
    """The most links that a node reports; a node with more reports a random choice of them. By
    default there is no limit."""

    surveyed: Annotated[float, Field(gt=0, le=1)] = 1.0
    """The share of each network's nodes that are in the data, rounded to a whole number of nodes.
    The others vanish with their links."""

    @property
    def is_perfect(self) -> bool:
        """Whether estimators see the true network."""
        return not self.departures()

    def departures(self) -> set[Departure]:
        """Return the kinds of error that are made, for the notes on estimators' assumptions."""
        departures = set()
        if self.missed:
            departures.add(Departure.MISSED_LINKS)
        if self.spurious:
            departures.add(Departure.SPURIOUS_LINKS)
        if self.unasked:
            departures.add(Departure.UNASKED_PAIRS)
        if self.cap:
            departures.add(Departure.CAPPED_LINKS)
        if self.surveyed < 1:
            departures.add(Departure.UNSURVEYED_NODES)
        return departures

    def suits(self, sizes: Ints) -> None:
        """Raise an `InputError` if this survey cannot be made of networks of these sizes."""
        spurious_links = self.spurious * float(sizes @ (sizes - 1.0))
        if spurious_links > MOST_LINKS:
            raise InputError(
                f"observe.spurious={self.spurious} is a share of all pairs, and would add about "
                f"{spurious_links:,.0f} links. The limit is {MOST_LINKS:,}. Use a lower rate."
            )
        if self.surveyed < 1 and self.kept(sizes).max() < 2:
            raise InputError(
                f"observe.surveyed={self.surveyed} leaves one node of each network. Use a larger "
                "share, or larger networks."
            )

    def kept(self, sizes: Ints) -> Ints:
        """Return how many nodes of networks of these sizes are in the data: at least one each."""
        return np.maximum(np.floor(self.surveyed * sizes + 0.5).astype(int), 1)

    def see(self, networks: Sequence[Network], streams: Streams, directed: bool) -> list[Seen]:
        """Return what is observed of each replication's true network.

        Unless the generator is known to be `directed`, a network whose links all go both ways
        counts as undirected, and an error then affects both directions of a link.
        """
        reports = self._before_errors(networks, streams, directed)

        def with_streams(
            reports: list[Reports], error: str
        ) -> Iterator[tuple[Reports, np.random.Generator]]:
            """Pair each replication's reports with its random stream for one kind of error."""
            return zip(reports, streams(f"observe {error}"), strict=True)

        if self.missed or self.spurious:
            # Spurious links are drawn first, so that none takes the place of a missed link.
            spurious = [
                report.draw_unlinked_pairs(rng, self.spurious)
                for report, rng in with_streams(reports, "spurious")
            ]
            reports = [
                report.miss_links(rng, self.missed)
                for report, rng in with_streams(reports, "missed")
            ]
            reports = [
                report.add_links(pairs) for report, pairs in zip(reports, spurious, strict=True)
            ]
        if self.unasked:
            reports = [
                report.leave_unasked(rng, self.unasked)
                for report, rng in with_streams(reports, "unasked")
            ]
        if self.cap:
            reports = [
                report.cap_links(rng, self.cap) for report, rng in with_streams(reports, "cap")
            ]
        if self.surveyed < 1:
            sizes = self.kept(networks[0].sizes)
            return [
                Seen(*report.survey_some_nodes(rng, sizes))
                for report, rng in with_streams(reports, "surveyed")
            ]
        return [Seen(report.network(), None) for report in reports]

    def _before_errors(
        self, networks: Sequence[Network], streams: Streams, directed: bool
    ) -> list[Reports]:
        """Return the links of each replication to which the errors are added: the true ones."""
        return [Reports.of(network, directed) for network in networks]


class CustomSurvey(Survey):
    """A survey in which a user's function gives the links, and the other errors are then added."""

    function: Callable[..., Any]
    """The user's `function(network, rng)`. It returns the observed links, or a tuple of those and
    the pairs that were never asked about."""

    def departures(self) -> set[Departure]:
        """Return the built-in kinds of error that are made, and that the user changes links."""
        return super().departures() | {Departure.OTHER_LINKS}

    def _before_errors(
        self, networks: Sequence[Network], streams: Streams, directed: bool
    ) -> list[Reports]:
        """Return the links that the user's function reports in each replication."""
        rngs = own_generators(streams("observe"))
        return [
            reported_by(self.function, network, rng, directed)
            for network, rng in zip(networks, rngs, strict=True)
        ]

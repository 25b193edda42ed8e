"""The list of a study's different messages, so that each fit needs only a position in it."""

import numpy as np

from simlab.core.record import CODE, Record


class Messages:
    """The failures and warnings that were met so far. Position 0 is the empty message."""

    def __init__(self) -> None:
        self._positions = {b"": 0}
        self._codes: dict[bytes, bytes] = {}

    def add(self, record: Record) -> np.ndarray | int:
        """Add a record's new messages, and return the position of each replication's message.

        The result is a plain 0 if no replication has one.
        """
        if not (record["message"] != b"").any():
            return 0
        texts, first_rows, text_of_row = np.unique(
            record["message"], return_index=True, return_inverse=True
        )
        positions = []
        for text, row in zip(texts.tolist(), first_rows.tolist(), strict=True):
            positions.append(self._positions.setdefault(text, len(self._positions)))
            if CODE in record:
                self._codes[text] = record[CODE][row]
        return np.array(positions)[text_of_row]

    def texts(self) -> np.ndarray:
        """Return the messages, by position."""
        return np.array([text.decode(errors="replace") for text in self._positions], dtype=object)

    def codes(self) -> np.ndarray:
        """Return each message's warning codes, such as "weak_instruments", one to a line, or ""."""
        codes = [self._codes.get(text, b"").decode() for text in self._positions]
        return np.array(codes, dtype=object)

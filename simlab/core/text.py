"""Small helpers for the English of messages."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a number with its noun, as in "1 cell" or "2,000 cells".

    Give `plural` for a noun that does not just take an s.
    """
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"

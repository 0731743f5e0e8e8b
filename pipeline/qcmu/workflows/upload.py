"""A file that a person hands over through the browser."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Upload:
    name: str  # as the person's computer calls it
    content: bytes = field(repr=False)  # held in memory only; it may be a private key

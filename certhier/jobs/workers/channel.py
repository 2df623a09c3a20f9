"""Messages over the pipes between a parent and its own worker."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, Any

# Marks where messages begin, since a site's start-up code may print before we can stop it.
GREETING = b"certhier worker\n"
HEADER_BYTES = 8  # they give the length of the message that follows

Message = tuple[Any, ...]


def send(pipe: IO[bytes], message: Message) -> None:
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(HEADER_BYTES, "little"))
    pipe.write(data)
    pipe.flush()


def messages(pipe: IO[bytes]) -> Iterator[Message]:
    """Every whole message, until the other end closes."""
    while len(header := pipe.read(HEADER_BYTES)) == HEADER_BYTES:
        size = int.from_bytes(header, "little")
        if len(data := pipe.read(size)) < size:
            return
        yield pickle.loads(data)

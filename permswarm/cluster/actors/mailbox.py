"""Carries migrants straight from one actor to another."""

import threading
from collections.abc import Mapping
from typing import Any

import ray

from permswarm.cluster.islands.archipelago import Halted
from permswarm.cluster.islands.migration import Migrant


class Mailbox:
    """Filled by an actor's mail thread while its main thread searches.

    The driver gives each call a rising ticket, so that mail from an abandoned leg is told apart.
    """

    def __init__(self) -> None:
        self._arrival = threading.Condition()
        self._letters: dict[tuple[int, int, int], list[Migrant]] = {}
        self._halted_up_to = -1

    def put(self, ticket: int, sender: int, epoch: int, migrants: list[Migrant]) -> None:
        with self._arrival:
            self._letters[ticket, sender, epoch] = migrants
            self._arrival.notify()

    def halt(self, ticket: int) -> None:
        with self._arrival:
            self._halted_up_to = max(self._halted_up_to, ticket)
            self._arrival.notify()

    def is_halted(self, ticket: int) -> bool:
        return ticket <= self._halted_up_to

    def discard_before(self, ticket: int) -> None:
        with self._arrival:
            self._letters = {key: mail for key, mail in self._letters.items() if key[0] >= ticket}

    def take(self, ticket: int, sender: int, epoch: int, timeout: float) -> list[Migrant] | None:
        key = (ticket, sender, epoch)
        with self._arrival:
            self._arrival.wait_for(lambda: key in self._letters or self.is_halted(ticket), timeout)
            if key not in self._letters and self.is_halted(ticket):
                raise Halted
            return self._letters.pop(key, None)


class ActorPost:
    """The `Post` of one host during one leg. `peers` are the actors that it sends to."""

    def __init__(
        self, mailbox: Mailbox, ticket: int, host: int, hosts: int, peers: Mapping[int, Any]
    ) -> None:
        self._mailbox, self._ticket, self._peers = mailbox, ticket, peers
        self.host, self.hosts = host, hosts
        self._receipts: list[Any] = []
        self._lost = False

    def send(self, to: int, epoch: int, migrants: list[Migrant]) -> None:
        deliver = self._peers[to].deliver
        self._receipts.append(deliver.remote(self._ticket, self.host, epoch, migrants))

    def collect(self, sender: int, epoch: int) -> list[Migrant]:
        while (migrants := self._mailbox.take(self._ticket, sender, epoch, timeout=1.0)) is None:
            if not self.all_delivered(timeout=0):
                raise Halted
        return migrants

    def all_delivered(self, timeout: float = 5.0) -> bool:
        """Say whether no letter is known to be lost; someone would wait for it for ever."""
        if self._receipts:
            count = len(self._receipts)
            answered, self._receipts = ray.wait(self._receipts, num_returns=count, timeout=timeout)
            try:
                ray.get(answered)
            except ray.exceptions.RayError:
                self._lost = True
        return not self._lost

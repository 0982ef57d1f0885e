"""Why an actor died, and whether the run that it held can be to blame."""

import re
from dataclasses import dataclass

import ray
from ray.exceptions import (
    ActorDiedError,
    ActorUnavailableError,
    NodeDiedError,
    ObjectLostError,
)

# Work whose actor has died this often, on nodes that live, is given up.
MOST_DEATHS = 5
# Ray has no type for this cause, only these words.
_NODE_DIED = "its node has died"
# The first lines of an ActorDiedError, which only name the actor.
_PREAMBLE = re.compile(r"\AThe actor died unexpectedly.*\n(\t.*\n)*")


@dataclass(frozen=True)
class Death:
    cause: str  # in Ray's words
    node_id: str
    with_its_node: bool


def is_final(error: Exception) -> bool:
    """A lost node first shows as a broken connection or a lost answer. The cause follows later."""
    return not isinstance(error, ActorUnavailableError | ObjectLostError)


def death_from(error: Exception, node_id: str) -> Death:
    with_its_node = isinstance(error, NodeDiedError) or (
        isinstance(error, ActorDiedError) and (error.preempted or _NODE_DIED in str(error))
    )
    return Death(_PREAMBLE.sub("", str(error)).strip(), node_id, with_its_node)


def unexplained(deaths: list[Death]) -> list[Death]:
    """Leave out deaths on nodes that are gone: a node's workers may end before Ray misses it."""
    gone = {node["NodeID"] for node in ray.nodes() if not node["Alive"]}
    return [death for death in deaths if not death.with_its_node and death.node_id not in gone]

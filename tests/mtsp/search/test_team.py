"""The protocol of a team, over threads."""

import pytest

import mtsp
from mtsp.search.threads import ThreadChannel, in_threads


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 13])
def test_gatherings_broadcasts_and_buffers_do_not_mix(size):
    seen = {}

    def take_part(_clock, team):
        heard = []
        for step in range(5):
            if size > 1:
                team.send((team.member + 1) % size, bytes([team.member, step]))
            heard.append((team.broadcast((team.member, step)), team.gather(10 * team.member + step)))
        buffers = []
        while size > 1 and len(buffers) < 5:
            buffers += team.receive()
        seen[team.member] = heard, buffers

    in_threads(size, mtsp.Budget(), take_part, take_part)
    for member in range(size):
        heard, buffers = seen[member]
        assert heard == [((0, step), [10 * other + step for other in range(size)]) for step in range(5)]
        assert buffers == [bytes([(member - 1) % size, step]) for step in range(5) if size > 1]


def test_migrants_on_a_ring_go_to_the_neighbour_alone(monkeypatch):
    routes = set()
    send = ThreadChannel.send

    def noting(channel, member, message):
        routes.update([(channel.member, member)] if isinstance(message, bytes) else [])
        send(channel, member, message)

    monkeypatch.setattr(ThreadChannel, "send", noting)
    problem = mtsp.Problem(mtsp.read_instance("eil51"), 3)
    together = mtsp.solve(problem, "island_hapso", islands=6, iterations=500, workers=6)
    assert routes == {(member, (member + 1) % 6) for member in range(6)}
    assert together.routes == mtsp.solve(problem, "island_hapso", islands=6, iterations=500).routes

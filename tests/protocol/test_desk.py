"""A client and a server over a real link: the board is copied, and a command is carried out at most once."""

import random

import pytest

from blockpost.protocol.commands import Reply
from blockpost.protocol.desk import MAX_COMMAND_BYTES, MAX_WAITING, Board, Bulletin, Client, Desk, Requests

from .wire import LATENCY_S, Wire, hostile


class Office(Wire):
    def __init__(self):
        super().__init__(hears=(Bulletin, Requests), says=(Requests(), Bulletin()))
        self.done, self.replies = [], {}
        self.start_server()
        self.start_client()

    def start_server(self):
        self.listener.start()
        self.board = Board()
        desk = Desk(self.listener.exchange, self.board)
        self.listener.on_event = lambda event: desk.handle(event, self._carry_out)
        self.listener.on_turn = desk.publish

    def start_client(self):
        self.caller.start()
        self.client = Client(self.caller.exchange, "interlocking")
        self.caller.on_event = self.client.handle

    def ask(self, name, **more):
        self.client.ask({"name": name, **more}, self.replies.setdefault(name, []).append)

    def _carry_out(self, command):
        self.done.append(command["name"])
        return Reply(True, f"did {command['name']}")


@pytest.fixture
def office():
    return Office().opened()


def test_commands_are_carried_out_in_order_and_each_gets_its_own_reply(office):
    for name in range(10):
        office.ask(name)
    office.run(0.1)
    assert office.done == list(range(10))
    assert office.replies == {name: [Reply(True, f"did {name}")] for name in range(10)}
    assert office.client.idle


@pytest.mark.rule("L3")
def test_a_command_whose_reply_is_lost_for_a_while_is_carried_out_once(office):
    office.cut(office.listener)
    office.ask("throw")
    office.run(0.2)
    office.ask("next")
    office.run(0.3)
    office.mend()
    office.run(1)
    assert office.done == ["throw", "next"]
    assert office.replies["throw"] == [Reply(True, "did throw")]


@pytest.mark.rule("L3", "L4")
@pytest.mark.parametrize(("side", "done"), [("caller", []), ("listener", ["throw"])])
def test_a_command_is_never_sent_again_on_a_later_connection(office, side, done):
    office.cut(getattr(office, side))
    office.ask("throw")
    office.run(2)
    office.mend()
    office.run(2)
    (reply,) = office.replies["throw"]
    assert (office.client.up, office.done, reply.accepted) == (True, done, False)
    assert "may have acted" in reply.reason


@pytest.mark.rule("L3")
def test_a_restarted_server_does_not_repeat_a_command(office):
    office.ask("throw")
    office.cut(office.listener)
    office.run(2 * LATENCY_S)
    office.start_server()
    office.mend()
    office.run(3)
    assert (office.client.up, office.done) == (True, ["throw"])


@pytest.mark.rule("L3")
def test_a_restarted_client_is_not_given_the_replies_of_the_one_before(office):
    office.ask("first")
    office.run(1.5 * LATENCY_S)
    office.start_client()
    office.run(2)
    office.ask("second")
    office.run(0.1)
    assert office.done == ["first", "second"]
    assert office.replies["second"] == [Reply(True, "did second")]


@pytest.mark.rule("L4")
def test_a_command_is_refused_while_the_link_is_down():
    office = Office()
    office.ask("throw")
    office.run(1)
    assert (office.done, office.replies["throw"]) == ([], [Reply(False, "the interlocking is not connected")])


@pytest.mark.parametrize("value", ["x" * MAX_COMMAND_BYTES, 2**70, "\ud800"], ids=["long", "huge", "surrogate"])
def test_a_command_that_cannot_be_sent_is_refused_and_holds_up_no_other(office, value):
    office.ask("bad", value=value)
    office.ask("good")
    office.run(0.1)
    assert (office.done, office.replies["bad"][0].accepted) == (["good"], False)


def test_the_queue_of_commands_is_bounded(office):
    for name in range(MAX_WAITING + 1):
        office.ask(name)
    office.run(1)
    assert office.done == list(range(MAX_WAITING))
    assert "waiting already" in office.replies[MAX_WAITING][0].reason


def test_a_board_larger_than_a_frame_is_shown_only_when_whole():
    office, sizes = Office(), set()
    for key in range(300):
        office.board.post("objects", str(key), "x" * 500)
    office.caller.on_turn = lambda: sizes.add(len(office.client.topic("objects")))
    office.run(0.2)
    assert sizes == {0, 300}


def test_a_change_to_an_entry_that_is_already_on_its_way_still_arrives(office):
    office.cut(office.caller)
    for number in range(100):
        office.board.post("large", str(number), "x" * 1000)
    office.run(0.3)
    office.board.post("large", "0", "changed")
    office.run(0.1)
    office.mend()
    office.run(1)
    assert office.client.topics == office.board.topics


def test_the_copy_follows_changes_and_removals_and_forgets_an_earlier_server(office):
    for key, value in (("a", 1), ("b", 2), ("a", None), ("b", 3)):
        office.board.post("routes", key, value)
        office.run(0.02)
    assert office.client.topic("routes") == {"b": 3}
    office.start_server()
    office.board.post("routes", "c", 4)
    office.run(2)
    assert office.client.topic("routes") == {"c": 4}


@pytest.mark.rule("L3", "L9")
@pytest.mark.parametrize("seed", range(10))
def test_over_a_hostile_wire_no_command_is_repeated_reordered_or_left_unanswered(office, seed):
    chance, posted = random.Random(seed), {}
    office.carry = hostile(office, chance, hit=0.5)
    for name in range(150):
        office.ask(name)
        posted[str(name % 7)] = name
        office.board.post("objects", str(name % 7), name)
        office.run(chance.uniform(0, 0.3))
    office.mend()
    office.run(5)
    assert office.done == sorted(set(office.done))
    assert len(office.done) > 30
    for name, (reply,) in office.replies.items():
        if name in office.done:
            assert reply == Reply(True, f"did {name}") or "may have acted" in reply.reason
        else:
            assert not reply.accepted
    assert office.client.topic("objects") == posted

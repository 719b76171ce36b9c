"""Two real ends of a link, joined by a wire that the test controls, in virtual time."""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

from blockpost.protocol.exchange import Exchange
from blockpost.protocol.frame import Seal
from blockpost.protocol.link import Closed, Heard, LinkSpec
from blockpost.protocol.messages import SignalOrder, SignalStatus

KEY = bytes(range(32))
SPEC = LinkSpec("Н1", "interlocking", KEY, bytes(16))
SEAL = Seal(KEY)
LATENCY_S = 0.002
AT_STOP = SignalStatus(order=0, aspect="red", at_stop=True)


def faultless(sender, data):
    return [(LATENCY_S, data)]


def altered(data, **changes):
    """As only a holder of the key could."""
    return SEAL.encode(SEAL.decode(data)._replace(**changes))


class End:
    def __init__(self, name, spec, hears, says, clock_s):
        self.name, self.spec, self.hears, self.says, self.clock_s = name, spec, hears, says, clock_s
        self.events, self.sent, self.runs = [], [], count()
        self.on_event = self.on_turn = lambda *_: None
        self.start()

    def start(self):
        self.exchange = Exchange(self.name, f"{self.name} {next(self.runs)}".encode(), {"pid": 7})
        self.link = self.exchange.add(self.spec, self.hears)
        self.link.say(self.says)

    def say(self, message):
        self.exchange.say(self.link.peer, message)

    def frames(self, *kinds):
        return [data for data in self.sent if data[1] in kinds]

    def times(self, kind):
        return [now for now, event in self.events if isinstance(event, kind)]

    def rejected(self):
        return self.link.rejected + self.exchange.rejected

    def standing(self):
        """All that a rejected frame must leave as it was."""
        link = self.link
        return link.up, link.heard, link.lease_until, link.deadline(), len(self.events)


class Wire:
    def __init__(self, clocks_s=(50.0, 9000.0), hears=(SignalOrder, SignalStatus), says=None, **caller_spec):
        self.now, self.carry = 0.0, faultless
        says = says or (AT_STOP, SignalOrder(order=1))
        self.caller = End(SPEC.caller, replace(SPEC, **caller_spec), hears[0], says[0], clocks_s[0])
        self.listener = End(SPEC.listener, SPEC, hears[1], says[1], clocks_s[1])
        self.ends = self.caller, self.listener
        self._flying, self._order = [], count()

    @property
    def up(self):
        return self.caller.link.up and self.listener.link.up

    @property
    def closures(self):
        return sum(len(end.times(Closed)) for end in self.ends)

    def opened(self):
        self.run(0.1)
        assert self.up
        return self

    def other(self, end):
        return self.listener if end is self.caller else self.caller

    def cut(self, *senders):
        self.carry = lambda sender, data: [] if sender in (senders or self.ends) else faultless(sender, data)

    def mend(self):
        self.carry = faultless

    def hand(self, end, data):
        self._tell(end, end.exchange.receive(self.now + end.clock_s, data))

    def run(self, seconds):
        until = self.now + seconds
        while True:
            while self._flying and self._flying[0][0] <= self.now:
                self.hand(*heappop(self._flying)[2:])
            for end in self.ends:
                self._turn(end)
            if self.now >= until:
                return
            due = min(end.exchange.deadline() - end.clock_s for end in self.ends)
            self.now = min(until, max(due, self.now) + 1e-6, *(flight[0] for flight in self._flying[:1]))

    def _turn(self, end):
        self._tell(end, end.exchange.expire(self.now + end.clock_s))
        end.on_turn()
        for send in end.exchange.flush(self.now + end.clock_s):
            end.sent.append(send.data)
            for after_s, data in self.carry(end, send.data):
                heappush(self._flying, (self.now + after_s, next(self._order), self.other(end), data))

    def _tell(self, end, events):
        for event in events:
            end.events.append((self.now, event))
            end.on_event(event)


def heard(end):
    return [event.message for _, event in end.events if isinstance(event, Heard)]


def hostile(wire, chance, hit=0.3):
    """Loses, delays, reorders, repeats, corrupts, reflects and replays, from everything ever sent."""

    def carry(sender, data):
        if chance.random() >= hit:
            return faultless(sender, data)
        flipped = (int.from_bytes(data) ^ 1 << chance.randrange(8 * len(data))).to_bytes(len(data))
        return chance.choice(
            [
                [],
                [(chance.uniform(0, 2.5), data)],
                [(LATENCY_S, data), (chance.uniform(0, 2.5), data)],
                [(LATENCY_S, flipped)],
                [(0.0, data[: chance.randrange(len(data))])],
                [(0.0, chance.choice(sender.sent)), (LATENCY_S, data)],
                [(0.0, chance.choice(wire.other(sender).sent or [b""]))],
            ]
        )

    return carry

"""D1 and D3, by a search of every state that the production state machine can reach.

Each end acts on the report that it last heard, however old, and one more may be on its way for as long. A report may be
lost, the link may close, and either end may restart. An end says nothing of a step until it is on disk, so a restart
before the write is the same as one before the step. The link gives one promise (L3): nothing that was sent on an old
connection arrives on a new one.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import pytest

from blockpost.services.interlocking.between.token import End, Facts

WISHES = {"free": "consent", "consent": "return_consent", "occupied": "confirm_arrival"}


class Side(NamedTuple):
    end: End
    facts: Facts
    heard: object = None

    def given(self, **facts):
        return self._replace(facts=self.facts._replace(**facts))

    @property
    def sends(self):
        return self.facts.departure and self.end.may_send(self.heard)


class Search:
    """A state is the two sides and the report on its way from each, all by number, since there are many."""

    def __init__(self, blocks, *, seals=False, delays=True, machine=End):
        """With `seals`, journals get lost and both halves read occupied for good, so that only seals help."""
        self.blocks, self.seals, self.delays = blocks, seals, delays
        self.things, self.numbers = [None], {None: 0}
        for name in ("workings", "report", "hearing", "restarts", "turns", "lowered", "check"):
            setattr(self, name, cache(getattr(self, name)))
        facts = Facts(clear=not seals, departure=False)
        sides = [self.number(Side(machine(first, blocks, None, fresh=True), facts)) for first in (True, False)]
        self.came_from = defaultdict(list)
        self.states = self.explore((*sides, 0, 0))

    def number(self, thing):
        if thing not in self.numbers:
            self.numbers[thing] = len(self.things)
            self.things.append(thing)
        return self.numbers[thing]

    def workings(self, side):
        return list({self.number(after) for after in self.own_moves(self.things[side])} - {side})

    def own_moves(self, me):
        """Of one end's machine, blocks, operator and trains."""
        end, facts = me.end, me.facts
        after = end.step(facts, me.heard)
        stepped = me._replace(end=after).given(dark=not self.blocks or (facts.dark and after.facing is None))
        if after.token != end.token:
            still_wished = after.token.phase == "free" and facts.wish == "consent"
            stepped = stepped.given(entered=False, wish="consent" if still_wished else None)
        yield stepped
        yield me.given(dark=not self.blocks or end.facing is None)
        if self.seals:
            yield from (me.given(sealed=way) for way in ("in", "out", None))
            return
        yield from (me.given(clear=True), me.given(departure=False), me.given(wish=None))
        if self.blocks or (end.holds and end.token.phase == "consent"):
            yield me.given(departure=True)
        if not self.blocks and end.token and (end.holds or end.token.phase == "free"):
            yield me.given(wish=WISHES.get(end.token.phase))
        if end.holds and end.token.phase == "consent":
            yield me.given(entered=True)  # By the far half, a silent track or a restart, with no train sent.
        if me.sends:
            yield me.given(clear=False, entered=not self.blocks)

    def report(self, side):
        end, facts, heard = self.things[side]
        return self.number(end.report(facts, heard))

    def hearing(self, side, report):
        return self.number(self.things[side]._replace(heard=self.things[report]))

    def restarts(self, side):
        end, facts, _ = self.things[side]
        facts = facts._replace(dark=not self.blocks, sealed=None, wish=None, entered=False)
        ends = [end, *([end._replace(token=None, fresh=False)] if self.seals else [])]
        return [self.hearing(side, 0), *(self.number(Side(one._replace(facing=None), facts)) for one in ends)]

    def moves(self, me, other, mine, theirs):
        """Each with whether it is a fault."""
        for after in self.workings(me):
            yield (after, other, mine, theirs), False
        if not self.delays:
            yield (me, self.hearing(other, self.report(me)), 0, 0), False
        elif mine:
            yield (me, self.hearing(other, mine), 0, theirs), False
            yield (me, other, 0, theirs), True
        else:
            yield (me, other, self.report(me), theirs), False
        for after in self.restarts(me):
            yield (after, self.hearing(other, 0), 0, 0), True

    def turns(self, number):
        thing = self.things[number]
        holders = (thing.end, thing.heard) if isinstance(thing, Side) else (thing,)
        return [holder.token.turn for holder in holders if holder and holder.token]

    def lowered(self, number):
        def lower(holder):
            token = holder and holder.token and replace(holder.token, turn=holder.token.turn - 2)
            return holder._replace(token=token) if isinstance(holder, End) else holder and replace(holder, token=token)

        thing = self.things[number]
        return self.number(
            Side(lower(thing.end), thing.facts, lower(thing.heard)) if isinstance(thing, Side) else lower(thing)
        )

    def all_turns(self, state):
        return [turn for number in state for turn in self.turns(number)]

    def explore(self, start):
        """After the first turn only differences matter. Seals could widen those for ever, so they are bounded."""
        kept, ahead = {start: start}, [start]
        while ahead:
            state = one, other, ones, others = ahead.pop()
            self.check(one, other)
            mirrored = (((b, a, d, c), fault) for (a, b, c, d), fault in self.moves(other, one, others, ones))
            for found, is_fault in (*self.moves(*state), *mirrored):
                if found not in kept:
                    kept[found] = after = self.normal(found)
                    if after and (after == found or after not in kept):
                        kept[after] = after
                        ahead.append(after)
                if not is_fault:
                    self.came_from[kept[found]].append(state)
        return set(filter(None, kept.values()))

    def normal(self, state):
        turns = self.all_turns(state)
        if min(turns, default=0) > 2:
            return tuple(map(self.lowered, state))
        return None if self.seals and max(turns, default=0) > 3 else state

    def check(self, *numbers):
        one, other = sides = [self.things[number] for number in numbers]
        assert not (one.end.holds and other.end.holds), "both ends hold the line"
        assert not (self.blocks and one.end.facing == other.end.facing == "out"), "opposing block signals may clear"
        for me, far in (sides, sides[::-1]):
            assert not me.sends or far.facts.clear, "a train is sent against another"

    def leading_to(self, goal, side):
        """The states from which one end can get there with no more faults."""
        ahead = [state for state in self.states if goal(self.things[state[side]])]
        reached = set(ahead)
        while ahead:
            fresh = set(self.came_from[ahead.pop()]) - reached
            reached |= fresh
            ahead += fresh
        return reached


@pytest.mark.rule("D1", "D3")
@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.long
def test_both_ends_never_hold_the_line_and_either_can_always_get_it(blocks):
    search = Search(blocks)
    for side in (0, 1):
        assert search.leading_to(lambda me: me.sends, side) == search.states


@pytest.mark.rule("D1")
@pytest.mark.parametrize("blocks", [True, False])
def test_seals_restore_the_line_whatever_is_lost(blocks):
    search = Search(blocks, seals=True, delays=False)
    within_the_bound = {state for state in search.states if max(search.all_turns(state), default=0) <= 1}
    for side in (0, 1):
        assert within_the_bound <= search.leading_to(lambda me: me.end.may_send(me.heard), side)


class Hasty(End):
    """It takes the line as soon as the other end says that it has no use for it."""

    def _taken_over(self, facts, far):
        if self.token and not self.holds and facts.departure and far and not far.departure:
            return replace(self.token, turn=self.token.turn + 1)
        return super()._taken_over(facts, far)


def test_the_search_finds_a_defect():
    with pytest.raises(AssertionError, match="both ends hold"):
        Search(blocks=True, machine=Hasty)

"""D1, D3: how two stations share one line. A pure state machine, small enough to explore in full.

The ends take numbered turns: one has the even numbers and the other the odd. The end whose turn it is *holds* the
line. It gives the line up by raising the number, and says so only once that is on disk. The other end takes over any
higher number that it hears. So only a holder moves, and each move makes it cease to be one.

With blocks, the holder has the direction. Without, the turn goes round: free, consent, used, occupied, and free again.
"""

from typing import Literal, NamedTuple

from blockpost.protocol.messages import LineReport, Phase, Token, Way

Wish = Literal["consent", "confirm_arrival", "return_consent"]


class Facts(NamedTuple):
    """What an end knows of itself."""

    clear: bool
    """Its own half of the line."""
    departure: bool
    """A route onto the line is setting or locked."""
    entered: bool = False
    """Something has, or may have, gone onto the line under the present turn."""
    dark: bool = True
    """Its block signals have no direction, and are proved at stop."""
    sealed: Way | None = None
    wish: Wish | None = None


class End(NamedTuple):
    first: bool
    blocks: bool
    token: Token | None
    """None is unknown, and so held by neither."""
    fresh: bool = False
    """Its journal is new, rather than lost."""
    facing: Way | None = None

    @property
    def holds(self) -> bool:
        return self.token is not None and self._is_mine(self.token.turn)

    def agrees(self, far: LineReport | None) -> bool:
        return bool(self.token and far and far.token and far.token.turn == self.token.turn)

    def may_send(self, far: LineReport | None) -> bool:
        phase = self.token and self.token.phase
        return self.holds and self.agrees(far) and self.facing == "out" and phase in ("open", "consent")

    def report(self, facts: Facts, far: LineReport | None) -> LineReport:
        """Not to be sent until `token` is on disk."""
        wants = self._wants(facts, far) and (facts.dark or not self.blocks)
        return LineReport(
            token=self.token,
            fresh=self.fresh,
            facing=self.facing,
            clear=facts.clear,
            departure=facts.departure,
            wants=wants,
            sealed=facts.sealed,
        )

    def step(self, facts: Facts, far: LineReport | None) -> "End":
        """Not to be called until `token` is on disk. `far` is None while the link is down."""
        if token := self._taken_over(facts, far) or self._moved(facts, far):
            return self._replace(token=token, fresh=False)
        wanted = self._direction(facts, far)
        if wanted == self.facing or not self.blocks:
            return self._replace(facing=wanted)
        return self._replace(facing=wanted if self.facing is None and facts.dark else None)  # Always by way of none.

    def is_as_sealed(self, facts: Facts, far: LineReport | None) -> bool:
        return bool(self.token and self.token.restored and self.agrees(far)) and self.holds == (facts.sealed == "out")

    def _is_mine(self, turn: int) -> bool:
        return turn % 2 == (0 if self.first else 1)

    def _taken_over(self, facts: Facts, far: LineReport | None) -> Token | None:
        if far is None:
            return None
        if self.token:
            return far.token if far.token and far.token.turn > self.token.turn else None
        if self.fresh and (far.fresh or (far.token and far.token.turn == 0)):
            return Token(turn=0, phase="open" if self.blocks else "free")
        both_sealed = facts.sealed == "out" and far.sealed == "in"
        return far.token if both_sealed and far.token and far.token.restored and self._is_mine(far.token.turn) else None

    def _moved(self, facts: Facts, far: LineReport | None) -> Token | None:
        token, stopped = self.token, facts.dark or not self.blocks
        if far and stopped and self._yields_to_seals(facts, far):
            turn = max(token.turn if token else 0, far.token.turn if far.token else 0) + 1
            return Token(turn=turn + self._is_mine(turn), phase="open" if self.blocks else "consent", restored=True)
        if token is None or not self.holds:
            return None
        if token.phase == "consent" and facts.entered:
            return Token(turn=token.turn, phase="used")
        if far is None or not self.agrees(far) or facts.departure:
            return None
        phase = self._next_phase(token, facts, far)
        return Token(turn=token.turn + 1, phase=phase) if phase else None

    def _next_phase(self, token: Token, facts: Facts, far: LineReport) -> Phase | None:
        """With which the holder passes the turn, if it does."""
        all_clear = facts.clear and far.clear
        match token.phase, facts.wish:
            case "open", _ if facts.dark and self._yields(facts, far):
                return "open"
            case "free", "consent" if all_clear:
                return "consent"
            case "free", None if far.wants:
                return "free"
            case "consent", "return_consent":
                return "free"
            case "used", _:
                return "occupied"
            case "occupied", "confirm_arrival" if all_clear:
                return "free"
        return None

    def _yields(self, facts: Facts, far: LineReport) -> bool:
        return self.holds and self.agrees(far) and far.wants and far.clear and facts.clear and not facts.departure

    def _yields_to_seals(self, facts: Facts, far: LineReport) -> bool:
        """They override what the track circuits read, but never a departure."""
        token = self.token
        done = token and token.restored and not self.holds and token.turn >= (far.token.turn if far.token else 0)
        return facts.sealed == "in" and far.sealed == "out" and not facts.departure and not done

    def _wants(self, facts: Facts, far: LineReport | None) -> bool:
        if self.token is None or self.holds or far is None or not (facts.clear and far.clear) or far.departure:
            return False
        return facts.departure if self.blocks else facts.wish == "consent" and self.token.phase == "free"

    def _direction(self, facts: Facts, far: LineReport | None) -> Way | None:
        if self.token is None or self.token.phase == "free":
            return None
        if not self.blocks:
            return "out" if self.holds != (self.token.phase == "occupied") else "in"
        if far and (self._yields(facts, far) or self._yields_to_seals(facts, far) or self._wants(facts, far)):
            return None
        if self.holds:
            return "out"
        return "in" if self.facing == "in" or (far and self.agrees(far) and far.facing == "out") else None

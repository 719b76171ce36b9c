"""Positions on one axis, under rules of the form "b is at least so far beyond a"."""

from heapq import heappop, heappush


class Spacing:
    """The positions satisfy every rule accepted so far, so rules are given in order of importance."""

    def __init__(self, count: int) -> None:
        self.at = [0] * count
        self._rules: list[dict[int, int]] = [{} for _ in range(count)]

    def require(self, a: int, b: int, gap: int) -> bool:
        """Put b at least `gap` beyond a. False, with nothing changed, if earlier rules forbid that."""
        lacking = self.at[a] + gap - self.at[b]
        if lacking > 0:
            pushed = self._pushed_by(b, lacking, until=a)
            if a in pushed:
                return False
            self._push(pushed, lacking)
        self._rules[a][b] = max(gap, self._rules[a].get(b, gap))
        return True

    def draw_together(self, a: int, b: int, gap: int = 0) -> None:
        """Bring b as near to `gap` beyond a as earlier rules allow, and never let it get further again."""
        spare = self.at[b] - self.at[a] - gap
        if spare > 0:
            pushed = self._pushed_by(a, spare, until=b)
            self._push(pushed, pushed.get(b, spare))
        self.require(b, a, -max(gap, self.at[b] - self.at[a]))

    def _pushed_by(self, first: int, distance: int, until: int) -> dict[int, int]:
        """What moves if `first` moves so far, each with the slack that is taken up before it does."""
        slacks: dict[int, int] = {}
        waiting = [(0, first)]
        while waiting and until not in slacks:
            slack, a = heappop(waiting)
            if a not in slacks:
                slacks[a] = slack
                for b, gap in self._rules[a].items():
                    if b not in slacks and (more := slack + self.at[b] - self.at[a] - gap) < distance:
                        heappush(waiting, (more, b))
        return slacks

    def _push(self, slacks: dict[int, int], distance: int) -> None:
        for item, slack in slacks.items():
            self.at[item] += distance - slack

"""A witness at the keyboard. Questions go to standard error, and the link is kept up while an answer is awaited."""

import os
import select
import sys
import termios

from blockpost.ops.certify.witness import Act, Sight, Wait
from blockpost.ops.live.logs import printable

_POLL_S = 0.05
_DONE_OR_SKIP = {"": True, "s": False, "skip": False}
_YES_NO_OR_SKIP = {"y": True, "yes": True, "n": False, "no": False, "s": None, "skip": None}


class Person:
    def __init__(self, keyboard: int | None) -> None:
        """`keyboard` is a descriptor. With none, or once it has ended, nothing is done and nothing is seen."""
        self._keyboard = keyboard

    def watch(self, what: str, wait: Wait) -> None:
        self._ask(f"{what} Press Enter when you are ready:", wait)

    def do(self, act: Act, wait: Wait) -> bool:
        return bool(self._choose(f"{act.doing}. Then press Enter, or s to skip:", _DONE_OR_SKIP, wait))

    def undo(self, act: Act, wait: Wait) -> bool:
        return self._ask(f"{act.undoing}. Then press Enter:", wait) is not None

    def sees(self, sight: Sight, wait: Wait) -> bool | None:
        return self.agrees(sight.question, wait)

    def agrees(self, question: str, wait: Wait) -> bool | None:
        return self._choose(f"{question} y, n, or s to skip:", _YES_NO_OR_SKIP, wait)

    def _choose(self, prompt: str, answers: "dict[str, bool] | dict[str, bool | None]", wait: Wait) -> bool | None:
        while (line := self._ask(prompt, wait)) is not None:
            if line in answers:
                return answers[line]
        return None

    def _ask(self, prompt: str, wait: Wait) -> str | None:
        keyboard = self._keyboard
        if keyboard is None:
            return None
        if at_terminal := os.isatty(keyboard):
            termios.tcflush(keyboard, termios.TCIFLUSH)  # What was typed before the question is no answer to it.
        print(f"  > {printable(prompt)}", end=" " if at_terminal else "\n", file=sys.stderr, flush=True)
        line = b""
        while not line.endswith(b"\n"):
            if not select.select([keyboard], [], [], 0)[0]:
                wait(_POLL_S)
            elif byte := os.read(keyboard, 1):
                line += byte
            else:
                self._keyboard = None
                return None
        return line.decode(errors="replace").strip().lower()

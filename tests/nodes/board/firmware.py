"""What a board's firmware would supply, for the node's own main.py to run on. It runs under MicroPython.

Time passes only in `sleep_ms` and in a blocked network call, and only as far as the test allows. The test is told
when that runs out, or when a pin changes or a message is published.
"""

import json
import sys
from binascii import hexlify, unhexlify
from hashlib import sha256

import host
import micropython

PERIOD = 1 << 30


class Board:
    now = until = 0
    origin = 0
    seed = b""
    trouble = ""
    """`blocked`: a network call does not return. `frozen`: nor does the timer run. `down`: the network fails."""
    inbox, outbox, pins, low, irqs = [], [], {}, set(), {}
    tick = watchdog_ms = fed_at = None
    reported = None

    @classmethod
    def meet(cls, reset=False):
        high = sorted(number for number, level in cls.pins.items() if level)
        if cls.now < cls.until and high == cls.reported and not cls.outbox and not reset:
            return
        news = {"now": cls.now, "high": high, "published": cls.outbox, "reset": reset}
        told = json.loads(host.ask(json.dumps(news)))
        cls.reported, cls.outbox = high, []
        cls.until, cls.trouble = told["until"], told["trouble"]
        cls.inbox += [unhexlify(frame) for frame in told["frames"]]
        rising, cls.low = cls.low - set(told["low"]), set(told["low"])
        for number in rising & set(cls.irqs):
            without_allocating(cls.irqs[number])

    @classmethod
    def pass_time(cls, ms):
        cls.meet()
        cls.now += ms
        if cls.watchdog_ms and cls.now >= cls.fed_at + cls.watchdog_ms:
            cls.pins = {}
            cls.meet(reset=True)
        if cls.tick and cls.trouble != "frozen":
            without_allocating(cls.tick)


def without_allocating(handler):
    """As in a hard interrupt."""
    micropython.heap_lock()
    try:
        handler(None)
    finally:
        micropython.heap_unlock()


class time:
    sleep_ms = Board.pass_time

    def ticks_ms():
        return time.ticks_add(Board.origin, Board.now)

    def ticks_add(ticks, delta):
        """No step exceeds 30 bits, since a longer integer would be allocated."""
        return (ticks - 0x3FFFFFFF + delta - 1 if delta > 0 else ticks + delta) & 0x3FFFFFFF

    def ticks_diff(later, earlier):
        ahead = (later - earlier) & 0x3FFFFFFF
        return ahead if ahead < 0x20000000 else ahead - 0x3FFFFFFF - 1


class os:
    def urandom(size):
        Board.seed = sha256(Board.seed).digest()
        return Board.seed[:size]


class machine:
    class Pin:
        IN, OUT, PULL_UP, IRQ_RISING = range(4)

        def __init__(self, number, mode, pull=None, value=None):
            self.number = number
            if mode == self.OUT:
                Board.pins[number] = value

        def value(self, level=None):
            if level is None:
                return int(self.number not in Board.low)
            Board.pins[self.number] = level
            return None

        def irq(self, handler, trigger):
            Board.irqs[self.number] = handler

    class Timer:
        PERIODIC = 1

        def __init__(self, number):
            pass

        def init(self, mode, period, callback, hard=False):
            if hard:
                raise ValueError("hard Timers are not implemented")
            Board.tick = callback

    class WDT:
        def __init__(self, timeout):
            Board.watchdog_ms, Board.fed_at = timeout, Board.now

        def feed(self):
            Board.fed_at = Board.now


class network:
    STA_IF = 0

    class WLAN:
        PM_NONE = 0

        def __init__(self, interface):
            self.joined = False

        def active(self, on):
            pass

        def config(self, pm):
            pass

        def connect(self, ssid, password):
            self.joined = True

        def disconnect(self):
            self.joined = False

        def isconnected(self):
            return self.joined


class socket:
    pass


class simple:
    class MQTTException(Exception):
        pass

    class MQTTClient:
        def __init__(self, client_id, server, port=0, user=None, password=None, keepalive=0):
            self.sock = self.subscribed = None

        def set_callback(self, callback):
            self.callback = callback

        def connect(self, clean_session=True, timeout=None):
            self.use_network()
            Board.inbox = []

        def subscribe(self, topic):
            self.subscribed = topic

        def publish(self, topic, message, retain=False, qos=0):
            assert not retain and not qos
            Board.outbox.append([topic, hexlify(message).decode()])

        def check_msg(self):
            self.use_network()
            if Board.inbox and self.subscribed:
                self.callback(self.subscribed, Board.inbox.pop(0))

        def use_network(self):
            while Board.trouble in ("blocked", "frozen"):
                Board.pass_time(10)
            if Board.trouble == "down":
                raise OSError(104)


class umqtt:
    pass


def power_on(origin, seed):
    Board.origin, Board.seed = origin % PERIOD, seed.encode()
    umqtt.simple = simple
    modules = {"time": time, "os": os, "machine": machine, "network": network, "socket": socket, "umqtt": umqtt}
    sys.modules.update(modules)
    sys.modules["umqtt.simple"] = simple
    import main

    main.main()

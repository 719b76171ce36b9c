"""Answers each line of Python from the test with its value, or with the exception that it raised."""

import json
from binascii import hexlify, unhexlify

import frames
import host
import link
import packing

names = {"frames": frames, "link": link, "packing": packing, "hexlify": hexlify, "unhexlify": unhexlify, "json": json}
answer = None
while True:
    line = json.loads(host.ask(json.dumps(answer)))
    try:
        names["result"] = None
        exec(line, names)
        answer = names["result"]
    except Exception as error:
        answer = {"raised": "ValueError" if isinstance(error, ValueError) else repr(error)}

import asyncio

from hypothesis import given
from hypothesis import strategies as st

from blockpost.protocol.frame import MAX_FRAME_BYTES, MIN_FRAME_BYTES
from blockpost.protocol.transports.bundles import MARK, Bundler, frames_in


async def test_one_turns_frames_go_together_and_come_out_in_order():
    messages = []
    frames = [bytes([1, n]) * (size // 2) for n, size in enumerate((MIN_FRAME_BYTES, 200, MAX_FRAME_BYTES, 90, 90))]
    bundler = Bundler(messages.append)
    for frame in frames:
        bundler.send(frame)
    await asyncio.sleep(0)
    assert list(map(frames_in, messages)) == [frames[:2], frames[2:3], frames[3:]]


@given(st.binary(max_size=300), st.integers(0, 400))
def test_any_message_is_whole_frames_or_one_piece_of_garbage(body, size):
    message = MARK + size.to_bytes(4) + body
    frames = frames_in(message)
    assert frames == [message] or MARK + b"".join(len(frame).to_bytes(4) + frame for frame in frames) == message
    assert frames == [message] or min(map(len, frames)) >= MIN_FRAME_BYTES

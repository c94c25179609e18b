import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparklog.read import limits
from sparklog.read.lines import chunks, json_lines

text = st.text(st.sampled_from('a{}[]",:\\ \n\ré数😀'), max_size=8)
value = st.recursive(
    text | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(text, inner, max_size=3),
    max_leaves=5,
)
logs = st.lists(
    st.builds(lambda v: {"Event": "SparkListenerX", "v": v}, value), min_size=1, max_size=4
)


def dump(value, **options):
    return json.dumps(value, ensure_ascii=False, **options)


LAYOUTS = {
    "lines": lambda log: "\n".join(map(dump, log)),
    "crlf and blank lines": lambda log: "\r\n" + "\r\n\r\n".join(map(dump, log)) + "\r\n",
    "old mac": lambda log: "\r".join(map(dump, log)),
    "pretty": lambda log: "\n".join(dump(event, indent=2) for event in log),
    "array": dump,
    "pretty array": lambda log: dump(log, indent="\t"),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def split(data, size):
    return (data[at : at + size] for at in range(0, len(data), size))


@pytest.mark.parametrize("layout", LAYOUTS)
@given(log=logs, encoding=st.sampled_from(ENCODINGS), size=st.integers(1, 50))
def test_any_saving_gives_the_same_events(layout, log, encoding, size):
    lines = b"".join(json_lines(split(LAYOUTS[layout](log).encode(encoding), size))).split(b"\n")
    assert [json.loads(line) for line in lines if line.strip()] == log


@given(lines=st.lists(st.binary(max_size=30)), block=st.integers(1, 40), size=st.integers(1, 60))
def test_chunks_keep_every_byte_and_end_at_line_ends(lines, block, size):
    data = b"\n".join(lines)
    found = list(chunks(split(data, block), size))
    assert b"".join(found) == data
    assert all(chunk.endswith(b"\n") for chunk in found[:-1])


def test_only_a_line_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 100)
    assert len(b"".join(chunks(split((b"x" * 100 + b"\n") * 5, 7)))) == 505
    with pytest.raises(limits.LimitError, match="longer"):
        list(chunks(split(b"ok\n" + b"x" * 101 + b"\n", 7)))

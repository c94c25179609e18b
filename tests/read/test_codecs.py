import bz2
import gzip
import lzma
import struct
from contextlib import suppress

import cramjam
import pytest
import xxhash
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from sparklog.read import limits
from sparklog.read.codecs import CutStream, DamagedStream, decompressed
from tests.helpers import FIXTURES


def lz4(pieces):
    blocks = []
    for piece in pieces:
        packed = bytes(cramjam.lz4.compress_block(piece, store_size=False))
        token, body = (0x25, packed) if len(packed) < len(piece) else (0x15, piece)
        checksum = xxhash.xxh32_intdigest(piece, 0x9747B28C) & 0x0FFFFFFF
        blocks.append(
            b"LZ4Block" + struct.pack("<BIII", token, len(body), len(piece), checksum) + body
        )
    return b"".join(blocks) + b"LZ4Block\x15" + bytes(12)


def snappy(pieces):
    blocks = (bytes(cramjam.snappy.compress_raw(piece)) for piece in pieces)
    header = b"\x82SNAPPY\x00" + struct.pack(">II", 1, 1)
    return header + b"".join(struct.pack(">I", len(block)) + block for block in blocks)


def lzf(pieces):
    """Runs of one byte become references that overlap their own output."""
    chunks = []
    for piece in pieces:
        body, at = b"", 0
        while at < len(piece):
            run = min(len(piece[at:]) - len(piece[at:].lstrip(piece[at : at + 1])) - 1, 264)
            body += b"\x00" + piece[at : at + 1]
            if run >= 3:
                body += bytes([(run - 2) << 5, 0] if run < 9 else [0xE0, run - 9, 0])
            at += 1 + (run if run >= 3 else 0)
        chunks.append(b"ZV\x01" + struct.pack(">HH", len(body), len(piece)) + body)
    return b"".join(chunks)


def members(compress):
    return lambda pieces: b"".join(map(compress, pieces))


WRITERS = {"lz4": lz4, "snappy": snappy, "lzf": lzf, "zstd": members(zstandard.compress)}
WRITERS |= {"gzip": members(gzip.compress), "bzip2": members(bz2.compress)}
WRITERS |= {"xz": members(lambda piece: lzma.compress(piece, preset=0))}

piece = st.builds(lambda text, run: b"{" + text + b"x" * run, st.binary(), st.integers(0, 400))
pieces = st.lists(piece, min_size=1, max_size=5)
every_codec = pytest.mark.parametrize("codec", WRITERS)


def read(data, size=1000):
    return decompressed(data[at : at + size] for at in range(0, len(data), size))


@every_codec
@given(pieces=pieces, size=st.integers(1, 300))
def test_all_frames_come_back_however_the_input_is_split(codec, pieces, size):
    assert b"".join(read(WRITERS[codec](pieces), size)) == b"".join(pieces)


@every_codec
@given(pieces=pieces, lost=st.integers(1, 3))
def test_a_cut_is_reported_after_the_frames_before_it(codec, pieces, lost):
    output = []
    with pytest.raises(CutStream):
        output.extend(read(WRITERS[codec](pieces)[:-lost]))
    assert b"".join(pieces).startswith(b"".join(output))
    assert b"".join(output).startswith(b"".join(pieces[:-1]))


@every_codec
@given(pieces=pieces, where=st.integers(0, 2000), flip=st.integers(1, 255))
def test_damage_raises_only_our_errors_and_spares_the_frame_before(codec, pieces, where, flip):
    first, rest = WRITERS[codec]([b"{first}"]), bytearray(WRITERS[codec](pieces))
    rest[where % len(rest)] ^= flip
    output = []
    with suppress(CutStream, DamagedStream):
        output.extend(read(first + rest))
    assert b"".join(output).startswith(b"{first}")


@pytest.mark.parametrize("codec", ["lz4", "snappy", "lzf", "zstd"])
def test_what_sparks_own_codecs_wrote_is_whole_lines_of_events(codec):
    lines = b"".join(read((FIXTURES / f"word_count.{codec}").read_bytes())).splitlines()
    assert b"SparkListenerApplicationEnd" in lines[-1]
    assert sum(b'"SparkListenerTaskEnd"' in line for line in lines) == 40 + 2 + 2


def test_a_wrong_lz4_checksum_is_damage():
    data = bytearray(lz4([b"{some text}"]))
    data[22] ^= 1
    with pytest.raises(DamagedStream, match="checksum"):
        list(read(bytes(data)))


def test_a_block_that_claims_gigabytes_is_not_allocated():
    with pytest.raises(DamagedStream, match="limit"):
        list(read(b"LZ4Block" + struct.pack("<BIII", 0x25, 1, 2**31, 0) + b"x"))


def test_expansion_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(limits.LimitError, match="1,000 times"):
        list(read(gzip.compress(gzip.compress(b" " * 2**24))))


def test_layers_are_limited():
    data = b"{}"
    for _ in range(limits.MAX_WRAPPINGS):
        data = gzip.compress(data)
    assert b"".join(read(data)) == b"{}"
    with pytest.raises(limits.LimitError):
        read(gzip.compress(data))

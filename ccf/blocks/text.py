"""Blocks as lines of text."""

import io

from ccf.blocks import Block


def format_lines(block: Block, separator: str) -> bytes:
    """One line for each pair."""
    import pyarrow as pa
    import pyarrow.csv

    text = io.BytesIO()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator, batch_size=2**14)
    pyarrow.csv.write_csv(pa.table({"a": block[0], "b": block[1]}), text, options)
    return text.getvalue()

"""Tables as CSV that Excel opens rightly."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return UTF-8 with the byte-order mark that Excel needs, in which no text can run as a formula.

    >>> csv_bytes(pd.DataFrame({"name": ["=1+1"], "pll": [-1e-16]})).decode("utf-8-sig")
    "name,pll\\r\\n'=1+1,-1e-16\\r\\n"
    """
    safe = frame.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_as_text)
    )
    text = safe.to_csv(
        index=False, header=list(map(_as_text, frame)), float_format="%.7g", lineterminator="\r\n"
    )
    return str(text).encode("utf-8-sig", errors="replace")


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value

"""Rewrites text as it is pasted from papers and word processors, keeping every line's number."""

from __future__ import annotations

import re
import unicodedata

QUOTED = r'"(?:[^"\\\n]|\\.)*"?'

_SYMBOLS = {
    "≤⩽≦": "<=",
    "≥⩾≧": ">=",
    "≠": "!=",
    "−–—‐‑‒": "-",
    "·⋅×∗∙•": "*",
    "÷∕": "/",
    "ˆ": "^",
    "∞": " inf ",
    "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad": "",
}
_ASCII = {ord(symbol): plain for symbols, plain in _SYMBOLS.items() for symbol in symbols}
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱⁿ]+")
_QUOTED_OR_SPECIAL = re.compile(rf"{QUOTED}|[^\x00-\x7f]+")


def plain(text: str) -> str:
    """The text with Unix line ends, and ASCII for `≤ ≥ − · ²` and the like outside quotes."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")  # DOS ends a file so
    return text if text.isascii() else _QUOTED_OR_SPECIAL.sub(_respell, text)


def _respell(match: re.Match[str]) -> str:
    if match[0].startswith('"'):
        return match[0]
    text = _SUPERSCRIPT.sub(r"^\g<0> ", match[0].translate(_ASCII))
    return unicodedata.normalize("NFKC", text).translate(_ASCII)

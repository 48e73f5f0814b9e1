"""Spells out the signs that a legacy code page cannot print."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "dshlab.spell_out"
_SPELLINGS = {
    "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "≈": "~", "≤": "<=", "≥": ">=",
    "µ": "u", "μ": "u", "²": "^2", "³": "^3", "√": "sqrt", "∞": "inf", "°": " deg", "Ω": "ohm",
    "→": "->", "…": "...", "½": "1/2", "≪": "<<", "≫": ">>", "’": "'", "⁻": "^-",
}  # fmt: skip


def spell_out_missing_signs() -> None:
    """Have standard output and standard error write "beta" for a β that they cannot encode."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    words = unicodedata.name(sign, "").split()
    if words[:1] == ["GREEK"] and words[-2] == "LETTER":
        return words[-1].title() if "CAPITAL" in words else words[-1].lower()
    # A letter without its accent; or else its number, which still tells file names apart.
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore")
    return (bare or sign.encode("ascii", "backslashreplace")).decode()

"""C's integer types as the filters see them: a sign and a width, such as `u32`."""

from __future__ import annotations

BOOL = "u1"
RANGES: dict[str, tuple[int, int]] = {
    BOOL: (0, 1),
    **{f"u{width}": (0, 2**width - 1) for width in (8, 16, 32, 64)},
    **{f"i{width}": (-(2 ** (width - 1)), 2 ** (width - 1) - 1) for width in (8, 16, 32, 64)},
}
WIDTHS = {kind: int(kind[1:]) for kind in RANGES}


def wrapped(kind: str, value: int) -> int:
    """The value of a type that has the same low bits."""
    low, high = RANGES[kind]
    return (value - low) % (high - low + 1) + low


def truncated(a: int, b: int) -> int | None:
    """C's quotient, which is rounded towards zero."""
    if b < 0:
        a, b = -a, -b
    if b <= 0:
        return None
    return -(-a // b) if a < 0 else a // b


def rest(a: int, b: int) -> int | None:
    """C's remainder, which has the sign of `a`."""
    if b < 0:
        b = -b
    if b <= 0:
        return None
    return -(-a % b) if a < 0 else a % b


def shifted(kind: str, value: int, count: int, up: bool) -> int | None:
    """A product or a quotient by a power of two. C has none for a count beyond the type's width."""
    if count < 0 or count >= WIDTHS[kind]:
        return None
    return value << count if up else value >> count

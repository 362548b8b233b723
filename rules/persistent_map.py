"""The persistent map, whose `set` does not copy it.

`immutables` has no wheel for Python 3.14, where installing it needs a C compiler. Without it a
frozendict stands in, which gives the same results and costs its size at each write.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from immutables import Map
else:
    try:
        from immutables import Map
    except ImportError:
        from frozendict import frozendict

        class Map(frozendict):
            __slots__ = ()

            def update(self, entries: object) -> "Map":
                return Map(self | dict(entries))


__all__ = ["Map"]

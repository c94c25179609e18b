"""Connected components on Spark, with every step named for sparklog."""

from typing import TYPE_CHECKING, Any

from ccf.errors import CcfError, NotConvergedError

if TYPE_CHECKING:
    from ccf.components import connected_components

__all__ = ["CcfError", "NotConvergedError", "connected_components"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that the command line can start without pyspark.
        if name != "connected_components":
            raise AttributeError(f"module 'ccf' has no attribute {name!r}")
        from ccf.components import connected_components

        return connected_components

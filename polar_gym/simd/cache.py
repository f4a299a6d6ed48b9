"""Numba's disk cache, changed so that a damaged file or a full disk costs only a compilation."""

import contextlib
from typing import Any

from numba.core.caching import FunctionCache

from polar_gym.simd.notices import say_once


class ForgivingCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise nearly anything
            self._forget()
            return None
        # Two processes that save at one moment can give two signatures the same file.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:  # as above, since saving reads the index
            self._forget()  # or the index could name a file that holds another kernel
            say_once(
                f"Cannot write to {self.cache_path} ({getattr(error, 'strerror', error)}), so the "
                "next run compiles again. Set NUMBA_CACHE_DIR to use another folder."
            )

    def _forget(self) -> None:
        with contextlib.suppress(OSError):
            self.flush()

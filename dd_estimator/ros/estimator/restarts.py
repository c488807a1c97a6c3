"""What outlives a configuration, and through `respawn_file` the process too."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...observer.observer import Observer
from ...text import listing


class Restarts:
    """The initial box speaks of the first start only. `next_epoch` is None before that."""

    def __init__(self) -> None:
        self.next_epoch: int | None = None
        self._file: Path | None = None

    def begin(self, observer: Observer, file: str) -> tuple[int, str]:
        """Give the observer its start. Returns the first epoch, and a warning if one is due."""
        self._file, epoch = Path(file) if file else None, self.next_epoch
        if epoch is None and self._file and self._file.exists():
            epoch = 1
            with suppress(OSError, ValueError):
                epoch = int(self._file.read_text())
        if self._file:
            try:
                self._file.write_text(str(epoch or 0))
            except OSError as error:
                raise InputError(f"respawn_file: cannot write {file}: {error.strerror}") from None
        if epoch is None:
            return 0, ""
        model = observer.model
        observer.reset(model.known_ranges)
        if not (free := [name for name in model.state_names if name not in model.known_ranges]):
            return epoch, ""
        return epoch, (
            f"restarted from the initial box for {listing(free)}, which holds only if the system "
            "is still there: give each a `range`, or reset with a box"
        )

    def record(self, next_epoch: int) -> None:
        if next_epoch != self.next_epoch:
            self.next_epoch = next_epoch
            if self._file:
                with suppress(OSError):
                    self._file.write_text(str(next_epoch))

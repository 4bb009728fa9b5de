"""What a run tells whoever shows its progress."""


class Progress:
    """Told how a run is going. This one keeps quiet."""

    def compiling(self) -> None:
        """Machine code is being made, which happens once for each installation."""

    def begin(self, label: str, histories: int) -> None:
        """A stage of this many histories, or states, starts."""

    def advance(self, histories: int) -> None:
        """So many more are done."""

"""The interface through which a run reports its progress."""


class Progress:
    """A run calls these methods as it goes. They do nothing here; a progress bar overrides them."""

    def compiling(self) -> None:
        """Machine code is being made, for a part of the engine that no run has needed yet."""

    def begin(self, label: str, histories: int) -> None:
        """A stage of this many histories, or states, starts."""

    def advance(self, histories: int) -> None:
        """This many more histories are done."""

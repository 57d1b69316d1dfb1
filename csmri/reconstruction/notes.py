"""The sentences that the steps leave for the reader."""

from csmri._warnings import warn


class Notes(list[str]):
    def warn(self, sentence: str) -> None:
        """Note something that must not go unread."""
        self.append(sentence)
        warn(sentence)

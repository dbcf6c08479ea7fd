"""What the package tells a user beside an answer: text for people, with a code and a severity for programs."""

from enum import StrEnum


class Severity(StrEnum):
    """How much a note matters. A warning may mean a wrong answer, and so goes to the top of a report."""

    INFO = "info"
    WARNING = "warning"


class Note(str):
    """A message that is a string, and also says what kind of message it is.

    The wording may change from one version to the next. A program should ask for the code.

    Parameters
    ----------
    text : str
        The message, in whole sentences.
    code : str
        The kind of message, such as "target_missed".
    severity : Severity or str
        "info" or "warning".

    Examples
    --------
    >>> note = Note.warning("target_missed", "North misses its target.")
    >>> note == "North misses its target.", note.code, note.severity == "warning"
    (True, 'target_missed', True)
    """

    code: str
    severity: Severity

    def __new__(cls, text: str, code: str = "", severity: Severity | str = Severity.INFO) -> "Note":
        note = super().__new__(cls, text)
        note.code, note.severity = code, Severity(severity)
        return note

    @classmethod
    def info(cls, code: str, text: str) -> "Note":
        """A note on what was decided or assumed.

        Parameters
        ----------
        code : str
            The kind of message.
        text : str
            The message.
        """
        return cls(text, code, Severity.INFO)

    @classmethod
    def warning(cls, code: str, text: str) -> "Note":
        """A note that may mean a wrong answer.

        Parameters
        ----------
        code : str
            The kind of message.
        text : str
            The message.
        """
        return cls(text, code, Severity.WARNING)

    def reworded(self, text: str) -> "Note":
        """The same kind of note, with another text.

        Parameters
        ----------
        text : str
            The new message.
        """
        return Note(text, self.code, self.severity)


def is_warning(message: str) -> bool:
    """Whether a message may mean a wrong answer.

    Parameters
    ----------
    message : str
        A `Note`, or plain text, which counts as information.

    Returns
    -------
    bool
    """
    return isinstance(message, Note) and message.severity is Severity.WARNING

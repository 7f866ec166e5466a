"""How a method declines to answer."""

from processors.events import Finding, Question


class NotApplicableError(Exception):
    """The record lacks what a method needs, or is outside its limits. The text is the reason."""


class PolarityError(NotApplicableError):
    """The directions measured are not those of any one fault."""


def abstention(question: Question, method: str, reason: object) -> Finding:
    return Finding(question=question, method=method, answer=None, reason=str(reason))

"""The book as a course. These names are for a reader; the rest serves the ``csmri`` command."""

from csmri.course.checking import check
from csmri.course.labs import borrow, picture
from csmri.course.practice import practice_scan

__all__ = ["borrow", "check", "picture", "practice_scan"]

"""What the chapters show and ask, and `book`, which runs them."""

from twoechelon._internal import checks

__all__ = ["checks"]

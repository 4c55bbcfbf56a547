"""The exceptions that chordae raises."""


class Error(Exception):
    """Any failure. Raised as itself when the machine fails a run, as a full disk does, or when another rank has."""


class InputError(Error, ValueError):
    """A case, structure, file or argument that you can mend. The message names it, and the remedy."""


class UnstableError(Error, ArithmeticError):
    """The run went non-finite or broke the CFL limit. A shorter time step usually mends it."""

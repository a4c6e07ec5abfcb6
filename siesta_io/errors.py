"""The errors that siesta_io raises on purpose. Each message names the file and the cause."""


class SiestaError(Exception):
    """Base class."""


class FileError(SiestaError, ValueError):
    """A file of SIESTA's is missing, damaged, of another kind, or holds what is not supported."""


class FdfError(SiestaError, ValueError):
    """An fdf input cannot be read, or asks for something that cannot be done."""


class RunError(SiestaError):
    """The executable is missing, failed, ran out of time or left no usable output."""

"""The two ways a call fails, and the warning that a guarantee may not hold."""


class InputError(ValueError):
    """The input cannot be used. The message gives file, place, cause and remedy (exit code 2)."""


class RunError(RuntimeError):
    """The run failed on good input. What is stored stays usable (exit code 1)."""


class StudyWarning(UserWarning):
    """The result needs care, for example because its samples are degenerate."""

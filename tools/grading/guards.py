"""Functions that ``tools/assignments.py`` copies into the tests, so each must stand by itself."""


def without_urnlib(function):
    """``function``, made to fail the test if it runs any of urnlib's code.

    Watching what runs sees through aliases and helper functions. It is slow, so only the first
    calls of each test are watched.
    """
    import sys

    calls = []

    def watched(*arguments, **options):
        if len(calls) >= 3:
            return function(*arguments, **options)
        calls.append(None)
        used = []

        def watch(frame, event, argument):
            if str(frame.f_globals.get("__name__")).partition(".")[0] == "urnlib":
                used.append(frame.f_code.co_qualname.removesuffix(".__init__"))

        before = sys.getprofile()
        sys.setprofile(watch)
        try:
            return function(*arguments, **options)
        finally:
            sys.setprofile(before)
            assert not used, (
                f"Forbidden shortcut: your function, or one that it calls, uses urnlib "
                f"({used[0]}). This question asks for your own code, and earns nothing otherwise."
            )

    return watched if callable(function) else function


def feedback_for(error, lesson):
    """What a student is told of a failed hidden test: never its inputs or the right values."""
    if not isinstance(error, AssertionError):
        return f"Your answer led to an error ({type(error).__name__}). {lesson}"
    message = str(error)
    if message.startswith("Forbidden shortcut") or "has no value yet" in message:
        return message
    return lesson

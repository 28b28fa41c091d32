import getpass


def operator_name() -> str:
    """Who is at the terminal, for the record of a command that takes no --by."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's or a service's user may have no name
        return "?"

"""What `ecg2gds --version` prints."""


def version_line() -> str:
    """Return the command's name and the installed package's version, as in `ecg2gds 1.2.3`."""
    from importlib.metadata import version  # Importing it would slow down every other command.

    return f"ecg2gds {version('ecg2gds')}"

"""The user's labels as text."""


def without_midnight(label: object) -> str:
    """As `str`, but a timestamp with no time of day and no zone shows as its date."""
    return str(label).removesuffix(" 00:00:00")

def percent_of(cents, percent):
    """Rounded half up."""
    return (cents * percent + 50) // 100


def show(cents):
    sign = "-" if cents < 0 else ""
    return f"{sign}{abs(cents) // 100}.{abs(cents) % 100:02d}"

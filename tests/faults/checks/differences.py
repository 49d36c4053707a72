"""How a check words what it finds."""


def differences(what, expected, actual):
    for key in sorted(expected.keys() | actual.keys()):
        if expected.get(key) != actual.get(key):
            yield f"{what} {key}: expected {expected.get(key)}, found {actual.get(key)}"

"""Seeds as they are typed on a command line."""


def seeds(text):
    """Such as 3, 1-10 or 2,5-7."""
    spans = [part.split("-") for part in text.split(",")]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]

"""CIE 1931 lightness: brightness as the eye sees it, to and from a linear level."""


def to_level(brightness: float, curve: str) -> int:
    try:
        valid = 0 <= brightness <= 1
    except TypeError:
        valid = False
    if not valid:
        raise ValueError("brightness must be 0 to 1, not %r" % (brightness,))
    share = brightness
    if curve == "cie":
        share = ((share + 0.16) / 1.16) ** 3 if share > 0.08 else share / 9.033
    return int(share * 65535 + 0.5) or int(brightness > 0)


def to_brightness(level: int, curve: str) -> float:
    """The shortest decimal that gives `level`, so that 0.4 reads back as 0.4."""
    share = level / 65535
    if curve == "cie":
        share = 1.16 * share ** (1 / 3) - 0.16 if level > 580 else share * 9.033
    for digits in 2, 3, 4, 5:
        brightness = round(share, digits)
        if to_level(brightness, curve) == level:
            break
    return brightness

"""What the words and numbers in a table's cells mean."""

import re

from backlit_host.trace.formats.source import UNKNOWN

# A time column's unit: the power of ten that makes it picoseconds, or one of these two.
SAMPLES = -1
DATE = -2
UNITS = {
    name: power
    for power, names in {
        12: "s sec secs second seconds",
        9: "ms msec millis millisecond milliseconds",
        6: "us µs μs usec µsec μsec micros microsecond microseconds",
        3: "ns nsec nanos nanosecond nanoseconds",
        0: "ps psec picosecond picoseconds",
        SAMPLES: "sample samples",
    }.items()
    for name in names.split()
}
LEVEL_WORDS = {
    word: level
    for level, words in {
        0: "0 l lo low off false no",
        1: "1 h hi high on true yes",
        UNKNOWN: "x z",
    }.items()
    for word in words.split()
}
SPREADSHEET_ERROR = r"#(?:[A-Z/0]{3,9}[!?]|N/A)"  # which starts as a comment does

_TIME_WORDS = {"time", "t", "timestamp", "elapsed", "zeit", "temps", "tiempo", "tempo"}
NUMBER = re.compile(r"[-+−]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?\s*([a-zµμ]*)")
ISO_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[t ][0-9]{2}:.*")


def level_of(cell: str) -> int | None:
    return LEVEL_WORDS.get(re.sub(r"(?<=[01])[.,]0*(e[-+]?0+)?$", "", cell.lower()))


def is_number(cell: str) -> bool:
    cell = cell.lower()
    match = NUMBER.fullmatch(cell[:80])
    if match and (not match[1] or match[1] in UNITS):
        return True
    return bool(ISO_TIME.fullmatch(cell) or re.fullmatch("0x[0-9a-f]+|0b[01 ]+", cell))


def names_time(label: str) -> bool:
    words = label_words(label)
    return bool(words) and (
        words[0] in _TIME_WORDS - {"t"}
        or words[-1] in ("time", "timestamp")
        or (
            words[0] == "t" and all(word in UNITS for word in words[1:]) and not label[-1].isdigit()
        )
        or (words[0] in UNITS and set(words[1:]) <= {"number", "index", "no"} and _plain(label))
    )


def _plain(label: str) -> bool:
    return not any(char.isdigit() for char in label)


def label_words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label).lower())


def switches(cells: list[str]) -> bool:
    return len(cells) > 4 and mostly_levels(cells)


def mostly_levels(cells: list[str]) -> bool:
    """One bad cell makes an error later on; it does not make the column something else."""
    return 2 * sum(level_of(cell) is not None for cell in cells) > len(cells)


def is_plain_number(cell: str) -> bool:
    match = NUMBER.fullmatch(cell[:80].lower())
    return bool(match and not match[1])


def is_analog(cells: list[str]) -> bool:
    """Whether a column holds numbers that are no logic levels. One such cell is only a mistake."""
    others = [cell for cell in cells if level_of(cell) is None]
    numbers = sum(map(is_plain_number, others))
    return numbers > 1 and 2 * numbers > len(others)


def value_unit(cell: str) -> tuple[float, str] | None:
    """The factor to volts or amps, and which of them, for a cell such as `Volt` or `CH1 (mV)`."""
    match = re.fullmatch(
        r"(?:.*[\[(])?([mµμuk]?)(?i:(v|a)(?:olts?|mps?|mperes?| [ad]c)?)[\])]?", cell
    )
    if not match:
        return None
    return {"": 1.0, "m": 1e-3, "k": 1e3}.get(match[1], 1e-6), match[2].upper()

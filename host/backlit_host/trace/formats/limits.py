"""How much a recording may hold. Each limit lies above what logic analysers produce."""

CHANNELS = 200_000  # a simulated design has that many nets
CHANNELS_AT_ONCE = 64  # a state is one 64-bit word
BYTES = 100 * 10**9  # of text, or of samples once inflated
LINE = 1 << 16  # bytes in a table's row, or in one word of a VCD
HEADER = 1 << 22  # bytes of metadata
DECLARATIONS = 1 << 25  # bytes at the top of a VCD
TIME = 4 * 10**18  # picoseconds either side of zero: 46 days
SAMPLERATE = 10**12
WRITTEN = 4 * 10**9  # bytes that one save may produce, counted before compression

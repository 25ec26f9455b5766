"""How much a recording may hold. Each limit lies above what logic analysers produce."""

CHANNELS = 64  # a state is one 64-bit word
BYTES = 64 * 10**9  # of text, or of samples once inflated
LINE = 1 << 16  # bytes in a table's row, or in one word of a VCD
HEADER = 1 << 22  # bytes of metadata or declarations
TIME = 1 << 62  # picoseconds either side of zero: 53 days
SAMPLERATE = 10**12
WRITTEN = 4 * 10**9  # bytes that one save may produce, counted before compression

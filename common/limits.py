"""The sizes past which input is refused. docs/scenario.md states them.

A limit that only one protocol has stands in that protocol's reader, in scenario/.
"""

MAX_FILE_BYTES = 256_000_000
MAX_TOPOLOGY_BYTES = 16_000_000
MAX_WORKBOOK_BYTES = 64_000_000
MAX_LINES = 4_100_000
MAX_LINE_LENGTH = 4_000_000
MAX_NESTING = 32
MAX_ROWS = 2_000_000
MAX_LIST_ENTRIES = 10_000_000  # Of an array or a draw with one value a row.
MAX_MATRIX_ENTRIES = 4_000_000
MAX_NAME_LENGTH = 200
MAX_EVENTS = 1_000
MAX_ROUTES = 256
MAX_HOPS = 40_000_000
MAX_LINKS = 2_000_000

# The central solver and each power module factor a dense matrix with a row for each of these.
MAX_LINKS_WITH_CELLS = 4_000
MAX_RADIO_USERS = 2_000
# One user's shares and powers must fit one message.
MAX_SUBCARRIERS = 16_000

MAX_SLOTS = 100_000_000
MAX_DOPPLER_GAINS = 1_000_000

# Products of a few inputs, and a rate to the power of alpha, must stay within floating point.
SMALLEST = 1e-30
LARGEST = 1e30
MAX_ALPHA = 50.0
MAX_PRICE_DIGITS = 200

SHORTEST_PERIOD, LONGEST_DELAY = 0.01, 60_000
"""In milliseconds."""
MAX_TICKS = 10_000_000

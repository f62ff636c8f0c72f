"""How much the reader takes. The limits are far above real data, and keep a mistake from filling the memory."""

MEGABYTE = 1_000_000
FILE_BYTES = 50 * MEGABYTE
UNPACKED_BYTES = 200 * MEGABYTE
CELLS = 5_000_000
YEAR_SPAN = 1000
CLASSES = 2000
LARGEST_NUMBER = 1e15
FOLDER_FILES = 2000

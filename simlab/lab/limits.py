"""The version of our file formats, and how much we accept. docs/file-formats.md states each limit."""

FORMAT = 1

DATA_FILE_BYTES = 200_000_000
CELLS = 200_000
SWEEP_DIMENSIONS = 16
PATHS = 10**11
STEPS_PER_YEAR = 100_000
STEPS = 1_000_000  # on one path
RESULT_VALUES = 200_000_000
WORKERS = 1024

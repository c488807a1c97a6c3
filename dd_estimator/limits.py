"""Sizes past which input is refused at once. docs/model-file.md lists them."""

STATES = 2_000
MEASUREMENTS = 100_000
BOXES = 1_000_000
BOX_BOUNDS = 50_000_000  # states times boxes
EXPRESSION_DEPTH = 100
EXPRESSION_TOKENS = 20_000
FILE_BYTES = 4 * 2**20  # model and parameter files; logs are streamed
LINE_CHARACTERS = 4 * 2**20
OUTLIERS = 100
CURVE_POINTS = 1_000
HORIZON_STATES = 200
HORIZON = 10_000  # steps
HORIZON_NUMBERS = 200_000_000  # steps times the cube of the states
GAP_STEPS = 1_000_000  # between two rows of a log
MAP_SIDE = 16_000  # cells
MAP_CELLS = 50_000_000
POLYGON_POINTS = 1_000
FOOTPRINT_POINTS = 100
COORDINATE = 1e9  # metres, of a map's origin and of a polygon's points
REGION_EDGES = 4_000_000  # straight pieces in the outline of a map or mask

from dshlab._laser import CHUNK_SIZE as CHUNK_SIZE
from dshlab._laser import FAST_COUNT as FAST_COUNT
from dshlab._laser import INTERFACE as INTERFACE
from dshlab._laser import SLICE_COUNT as SLICE_COUNT
from dshlab._laser import TILE_SIZE as TILE_SIZE
from dshlab._laser import advance as advance
from dshlab._laser import fill_normal as fill_normal
from dshlab._laser import sum_fluctuators as sum_fluctuators

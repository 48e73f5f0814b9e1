from dshlab._phase import CHUNK_SIZE as CHUNK_SIZE
from dshlab._phase import INTERFACE as INTERFACE
from dshlab._phase import TAP_COUNT as TAP_COUNT
from dshlab._phase import add_line as add_line
from dshlab._phase import decimate as decimate
from dshlab._phase import polar_steps as polar_steps
from dshlab._phase import segment_sums as segment_sums
from dshlab._phase import unwrap as unwrap

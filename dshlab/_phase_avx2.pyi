from dshlab._phase import CHUNK_SIZE as CHUNK_SIZE
from dshlab._phase import TAP_COUNT as TAP_COUNT
from dshlab._phase import add_cross as add_cross
from dshlab._phase import add_line as add_line
from dshlab._phase import add_power as add_power
from dshlab._phase import decimate as decimate
from dshlab._phase import phase_steps as phase_steps
from dshlab._phase import unwrap as unwrap

# Red Pitaya STEMlab 125-14, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four samples at 125 MS/s: 0.5, 0.125, 0.75 and 0 V, or 2 V on channel 2.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: redpitaya}
devices:
  redpitaya:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "REDPITAYA,INSTR2025,mock,01-21"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "ACQ:RST"}
      - {q: "ACQ:START"}
      - {q: "ACQ:STOP"}
      - {q: "ACQ:TRig NOW"}
      - {q: "ACQ:DEC 1"}
      - {q: "ACQ:AVG ON"}
      - {q: "ACQ:SRATe?", r: "125000000 Hz"}
      - {q: "ACQ:AXI:START?", r: "16777216"}
      - {q: "ACQ:AXI:SIZE?", r: "2097152"}
      - {q: "ACQ:DATA:FORMAT BIN"}
      - {q: "ACQ:DATA:BYTE:ORDER BEND"}
      - {q: "ACQ:AXI:DATA:UNITS VOLTS"}
      - {q: "ACQ:SOUR1:GAIN LV"}
      - {q: "ACQ:SOUR2:GAIN LV"}
      - {q: "ACQ:SOUR1:GAIN?", r: "LV"}
      - {q: "ACQ:SOUR2:GAIN?", r: "LV"}
      - {q: "ACQ:AXI:SOUR1:ENable ON"}
      - {q: "ACQ:AXI:SOUR2:ENable ON"}
      - {q: "ACQ:AXI:SOUR1:ENable OFF"}
      - {q: "ACQ:AXI:SOUR2:ENable OFF"}
      - {q: "ACQ:AXI:SOUR1:Trig:Dly?", r: "68"}
      - {q: "ACQ:AXI:SOUR2:Trig:Dly?", r: "68"}
      - {q: "ACQ:AXI:SOUR1:Trig:Fill?", r: "1"}
      - {q: "ACQ:AXI:SOUR2:Trig:Fill?", r: "1"}
      - {q: "ACQ:AXI:SOUR1:Trig:Pos?", r: "0"}
      - {q: "ACQ:AXI:SOUR2:Trig:Pos?", r: "0"}
      - {q: "ACQ:AXI:SOUR1:DATA:Start:N? 0,4", r: "#216\x3f\0\0\0\x3e\0\0\0\x3f\x40\0\0\0\0\0\0"}
      - {q: "ACQ:AXI:SOUR2:DATA:Start:N? 0,4", r: "#216\x3f\0\0\0\x3e\0\0\0\x3f\x40\0\0\x40\0\0\0"}
    properties:
      decimation:
        default: "1"
        getter: {q: "ACQ:AXI:DEC?", r: "1"}
        setter: {q: "ACQ:AXI:DEC {}"}
        specs: {type: float, min: 1, max: 65536}
      delay1:
        default: "0"
        setter: {q: "ACQ:AXI:SOUR1:Trig:Dly {}"}
        specs: {type: float, min: 0, max: 2e9}
      delay2:
        default: "0"
        setter: {q: "ACQ:AXI:SOUR2:Trig:Dly {}"}
        specs: {type: float, min: 0, max: 2e9}
      buffer1:
        default: "0"
        setter: {q: "ACQ:AXI:SOUR1:SET:Buffer {}"}
        specs: {type: str}
      buffer2:
        default: "0"
        setter: {q: "ACQ:AXI:SOUR2:SET:Buffer {}"}
        specs: {type: str}

# Tektronix RSA5000 and SignalVu, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always the four samples 0.5, 0.5j, 0.5390625+0.125j and 0.125+0.75j.
# Its rate is always 25 MS/s.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: rsa}
devices:
  rsa:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "TEKTRONIX,RSA5126B,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "ABOR"}
      - {q: "TRIG:SEQ:STAT 0"}
      - {q: "DISP:GEN:MEAS:NEW IQVT"}
      - {q: "DISP:GEN:MEAS:SEL IQVT"}
      - {q: "SENS:ACQ:MODE LENGTH"}
      - {q: "SENS:IQVT:MAXT NEV"}
      - {q: "INIT:IMM"}
      - {q: "FETC:RFIN:REC:IDS?", r: "1,1"}
      - {q: "FETC:RFIN:IQ:HEAD? 1", r: "1,2.5e7,4,8e7,2e7,0,0,0,0"}
      - {q: "FETC:RFIN:IQ? 1", r: &record "#232\0\0\0?\0\0\0\0\0\0\0\0\0\0\0?\0\0\n?\0\0\0>\0\0\0>\0\0@?"}
      - {q: "FETC:RFIN:IQ? 1,0,3", r: *record}
      - {q: "*OPC"}
      - {q: "*ESR?", r: "1"}
    properties:
      continuous:
        default: "ON"
        getter: {q: "INIT:CONT?", r: "{}"}
        setter: {q: "INIT:CONT {}"}
        specs: {type: str, valid: ["ON", "OFF", "1", "0"]}
      center:
        default: "8e7"
        getter: {q: "SENS:IQVT:FREQ:CENT?", r: "{:.15g}"}
        setter: {q: "SENS:IQVT:FREQ:CENT {}"}
        specs: {type: float, min: 0, max: 2.65e10}
      span:
        default: "2e7"
        getter: {q: "SENS:IQVT:FREQ:SPAN?", r: "{:.15g}"}
        setter: {q: "SENS:IQVT:FREQ:SPAN {}"}
        specs: {type: float, min: 100, max: 1.65e8}
      level:
        default: "10"
        getter: {q: "INP:RLEV?", r: "{:.15g}"}
        setter: {q: "INP:RLEV {}"}
        specs: {type: float, min: -170, max: 50}
      bandwidth:
        default: "2e7"
        getter: {q: "SENS:ACQ:BAND?", r: "2e7"}
        setter: {q: "SENS:ACQ:BAND {}"}
        specs: {type: float, min: 100, max: 1.65e8}
      time:
        default: "1.6e-7"
        getter: {q: "SENS:ACQ:SEC?", r: "1.6e-7"}
        setter: {q: "SENS:ACQ:SEC {}"}
        specs: {type: float, min: 0, max: 100}

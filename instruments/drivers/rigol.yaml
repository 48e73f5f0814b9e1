# Rigol DSA815, for pyvisa-sim. Like the real one it has no :TRAC1:MODE?, :SWE:POIN? or :DISP:WIND.
# It matches commands letter for letter and computes nothing.
# A sweep is five random levels between -80 and -70 dBm, since a driver waits for a new trace.
# It lacks the real one's block header, which pyvisa-sim would repeat before each level.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: rigol}
devices:
  rigol:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Rigol Technologies,DSA815,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":ABOR"}
      - {q: ":INIT:IMM"}
      - {q: ":SWE:TIME:AUTO ON"}
      - {q: ":SWE:TIME?", r: "0.001"}
      - {q: ":TRAC1:MODE WRIT"}
      - {q: ":FORM:TRAC:DATA ASC"}
      - {q: ":TRAC:DATA? TRACE1", r: "{RANDOM(-80, -70, 5):.4f}"}
      - {q: ":SWE:COUN 1"}
    properties:
      continuous:
        default: "ON"
        getter: {q: ":INIT:CONT?", r: "{}"}
        setter: {q: ":INIT:CONT {}"}
        specs: {type: str, valid: ["ON", "OFF", "1", "0"]}
      center:
        default: "8e7"
        getter: {q: ":FREQ:CENT?", r: "{:.15g}"}
        setter: {q: ":FREQ:CENT {}"}
        specs: {type: float, min: 0, max: 2.65e10}
      level:
        default: "0"
        getter: {q: ":DISP:WIN:TRAC:Y:SCAL:RLEV?", r: "{:.15g}"}
        setter: {q: ":DISP:WIN:TRAC:Y:SCAL:RLEV {}"}
        specs: {type: float, min: -130, max: 30}
      attenuation:
        default: "10"
        getter: {q: ":POW:ATT?", r: "{:.15g}"}
        setter: {q: ":POW:ATT {}"}
        specs: {type: float, min: 0, max: 70}
      span:
        default: "2e7"
        getter: {q: ":FREQ:SPAN?", r: "{:.15g}"}
        setter: {q: ":FREQ:SPAN {}"}
        specs: {type: float, min: 0, max: 2.65e10}
      rbw:
        default: "3e5"
        getter: {q: ":BAND:RES?", r: "{:.15g}"}
        setter: {q: ":BAND:RES {}"}
        specs: {type: float, min: 1, max: 1e7}
      vbw:
        default: "3e5"
        getter: {q: ":BAND:VID?", r: "{:.15g}"}
        setter: {q: ":BAND:VID {}"}
        specs: {type: float, min: 1, max: 1e7}
      unit:
        default: "DBM"
        getter: {q: ":UNIT:POW?", r: "{}"}
        setter: {q: ":UNIT:POW {}"}
        specs: {type: str, valid: ["DBM", "W"]}
      detector:
        default: "POS"
        getter: {q: ":DET?", r: "{}"}
        setter: {q: ":DET {}"}
        specs: {type: str, valid: ["POS", "NORM", "SAMP", "RMS", "VAV"]}

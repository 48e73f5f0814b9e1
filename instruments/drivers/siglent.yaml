# Siglent SSA3000X, for pyvisa-sim.
# It matches commands letter for letter and computes nothing.
# A sweep is five random levels between -80 and -70 dBm, since a driver waits for a new trace.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: siglent}
devices:
  siglent:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "Siglent Technologies,SSA3032X,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":ABOR"}
      - {q: ":INIT:IMM"}
      - {q: ":SWE:TIME:AUTO ON"}
      - {q: ":SWE:TIME?", r: "0.001"}
      - {q: ":SWE:COUN 1"}
      - {q: ":FORM ASC"}
      - {q: ":TRAC:DATA? 1", r: "{RANDOM(-80, -70, 5):.4f}"}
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
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV?", r: "{:.15g}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV {}"}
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
        getter: {q: ":BWID?", r: "{:.15g}"}
        setter: {q: ":BWID {}"}
        specs: {type: float, min: 1, max: 1e7}
      vbw:
        default: "3e5"
        getter: {q: ":BWID:VID?", r: "{:.15g}"}
        setter: {q: ":BWID:VID {}"}
        specs: {type: float, min: 1, max: 1e7}
      unit:
        default: "DBM"
        getter: {q: ":UNIT:POW?", r: "{}"}
        setter: {q: ":UNIT:POW {}"}
        specs: {type: str, valid: ["DBM", "W"]}
      trace_mode:
        default: "WRIT"
        getter: {q: ":TRAC1:MODE?", r: "{}"}
        setter: {q: ":TRAC1:MODE {}"}
        specs: {type: str, valid: ["WRIT", "AVER", "MAXH"]}
      detector:
        default: "POS"
        getter: {q: ":DET:TRAC1?", r: "{}"}
        setter: {q: ":DET:TRAC1 {}"}
        specs: {type: str, valid: ["POS", "SAMP", "AVER"]}
      scale:
        default: "LOGP"
        getter: {q: ":AVER:TYPE?", r: "{}"}
        setter: {q: ":AVER:TYPE {}"}
        specs: {type: str, valid: ["LOGP", "POW", "VOLT"]}
      filter:
        default: "GAUSS"
        getter: {q: ":FILT:TYPE?", r: "{}"}
        setter: {q: ":FILT:TYPE {}"}
        specs: {type: str, valid: ["GAUSS", "EMI"]}

# Tektronix 4, 5 and 6 Series MSO, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 48 plus the channel's number, 4096, 8202 and 12288.
# Volts are (code - 4096) * 1e-5 + 0.01.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: mso}
devices:
  mso:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      status_register:
        - {q: "*ESR?", command_error: 32}
      error_queue:
        - {q: "ALLEV?", default: '0,"No events to report - queue empty"', command_error: '113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "TEKTRONIX,MSO54,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "HEADER 0"}
      - {q: "SELECT:CH1 1"}
      - {q: "SELECT:CH2 1"}
      - {q: "ACQ:MODE SAMPLE"}
      - {q: "HOR:MODE MANUAL"}
      - {q: "DATA:WIDTH 2"}
      - {q: "CH1:BANDWIDTH?", r: "1.0E+9"}
      - {q: "CH2:BANDWIDTH?", r: "1.0E+9"}
      - {q: "CH1:CLIPPING?", r: "0"}
      - {q: "CH2:CLIPPING?", r: "0"}
      - {q: "WFMOUTPRE:XINCR?", r: "2.0E-9"}
      - {q: "WFMOUTPRE:YMULT?", r: "1.0E-5"}
      - {q: "WFMOUTPRE:YOFF?", r: "4096"}
      - {q: "WFMOUTPRE:YZERO?", r: "1.0E-2"}
      - {q: "WFMOUTPRE:NR_PT?", r: "4"}
      - {q: "ACQ:MODE?", r: "SAMPLE"}
      - {q: "BUSY?", r: "0"}
      - {q: "FASTACQ:STATE 0"}
      - {q: "HOR:FASTFRAME:STATE 0"}
      - {q: "DATA:MODE VECTOR"}
      - {q: "DATA:RESAMPLE 1"}
    properties:
      state:
        default: "1"
        getter: {q: "ACQ:STATE?", r: "{}"}
        setter: {q: "ACQ:STATE {}"}
        specs: {type: str, valid: ["0", "1"]}
      stop_after:
        default: "RUNSTOP"
        getter: {q: "ACQ:STOPAFTER?", r: "{}"}
        setter: {q: "ACQ:STOPAFTER {}"}
        specs: {type: str, valid: ["RUNSTOP", "SEQUENCE"]}
      rate:
        default: "5e8"
        getter: {q: "HOR:MODE:SAMPLERATE?", r: "5.0E+8"}
        setter: {q: "HOR:MODE:SAMPLERATE {}"}
        specs: {type: float, min: 1, max: 6.25e9}
      length:
        default: "4"
        getter: {q: "HOR:MODE:RECORDLENGTH?", r: "4"}
        setter: {q: "HOR:MODE:RECORDLENGTH {}"}
        specs: {type: float, min: 1, max: 5e8}
      source:
        default: "1"
        getter: {q: "CURVE?", r: "#18{}\0\0\x10\n\x20\0\x30"}
        setter: {q: "DATA:SOURCE CH{}"}
        specs: {type: str, valid: ["1", "2"]}
      encoding:
        default: "RIBINARY"
        getter: {q: "DATA:ENCDG?", r: "{}"}
        setter: {q: "DATA:ENCDG {}"}
        specs: {type: str, valid: ["RIBINARY", "SRIBINARY"]}
      first:
        default: "1"
        getter: {q: "DATA:START?", r: "{:.15g}"}
        setter: {q: "DATA:START {}"}
        specs: {type: float, min: 1, max: 5e8}
      last:
        default: "4"
        getter: {q: "DATA:STOP?", r: "{:.15g}"}
        setter: {q: "DATA:STOP {}"}
        specs: {type: float, min: 1, max: 5e8}

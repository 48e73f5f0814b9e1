# LeCroy WaveRunner, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 48 plus the channel's number, 4096, 8202 and 12288.
# Volts are code / 32768 - 0.125. DESC gives them too, where a real one stops at the descriptor.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: lecroy}
devices:
  lecroy:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      status_register:
        - {q: "CMR?", command_error: 1}
    dialogues:
      - {q: "*IDN?", r: "LECROY,WAVERUNNER8104,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "EXR?", r: "0"}
      - {q: "CHDR OFF"}
      - {q: "STOP"}
      - {q: "FRTR"}
      - {q: "INR?", r: "1"}
      - {q: "C1:TRA ON"}
      - {q: "C2:TRA ON"}
      - {q: "BWL?", r: "C1,OFF,C2,OFF"}
      - {q: "VBS? 'return=app.Acquisition.Horizontal.SamplingRate'", r: "500000000"}
      - {q: "CFMT DEF9,WORD,BIN"}
      - {q: "CORD LO"}
      - q: "C1:WF? ALL"
        r: &record1 "ALL,#9000000354\
          WAVEDESC\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \x01\0\x01\0Z\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x08\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\0\0\0\0\
          \x03\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\08\
          \0\0\0\x3e\0\0\0\0\0\0\0\0\x08\0\0\0\x5fp\x091\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\01\0\0\x10\x0a\x20\
          \00"
      - {q: "C1:WF? DESC", r: *record1}
      - q: "C2:WF? ALL"
        r: &record2 "ALL,#9000000354\
          WAVEDESC\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \x01\0\x01\0Z\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x08\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\0\0\0\0\
          \x03\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\08\
          \0\0\0\x3e\0\0\0\0\0\0\0\0\x08\0\0\0\x5fp\x091\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\02\0\0\x10\x0a\x20\
          \00"
      - {q: "C2:WF? DESC", r: *record2}
    properties:
      trigger:
        default: "AUTO"
        getter: {q: "TRIG_MODE?", r: "{}"}
        setter: {q: "TRIG_MODE {}"}
        specs: {type: str, valid: ["AUTO", "NORM", "SINGLE", "STOP"]}
      time_base:
        default: "8e-10"
        getter: {q: "TDIV?", r: "8E-10"}
        setter: {q: "TDIV {}"}
        specs: {type: float, min: 2e-11, max: 1000}
      points:
        default: "0"
        setter: {q: "WFSU SP,0,NP,{},FP,0,SN,0"}
        specs: {type: int, min: 0, max: 4}
      script:
        default: ""
        setter: {q: "VBS 'app.Acquisition.{}'"}
        specs: {type: str}

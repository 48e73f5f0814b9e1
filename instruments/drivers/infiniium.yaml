# Keysight Infiniium, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 48 plus the channel's number, 4096, 8202 and 12288.
# Volts are code * 1e-5 - 0.03096.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: infiniium}
devices:
  infiniium:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR? STR", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "KEYSIGHT TECHNOLOGIES,DSOS204A,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":STOP"}
      - {q: ":RUN"}
      - {q: ":CHAN1:DISP 1"}
      - {q: ":CHAN2:DISP 1"}
      - {q: ":DIG CHAN1"}
      - {q: ":DIG CHAN2"}
      - {q: ":DIG CHAN1,CHAN2"}
      - {q: ":DIG CHAN2,CHAN1"}
      - {q: ":WAV:FORM WORD"}
      - {q: ":SYST:HEAD OFF"}
      - {q: ":ACQ:MODE RTIM"}
      - {q: ":ACQ:AVER 0"}
      - {q: ":ACQ:INT 0"}
      - {q: ":WAV:STR OFF"}
      - {q: ":ACQ:BAND?", r: "2.0E+09"}
      - {q: ":WAV:PRE?", r: "2,1,4,1,2.0E-09,0,0,1.0E-05,-3.096E-02,0,2,0,0,0,0,\"1 JAN 2000\",\"00:00:00:00\",\"DSOS204A:mock\",0,100,2,1,0,0"}
      - {q: ":ACQ:MODE?", r: "RTIM"}
    properties:
      source:
        default: "1"
        getter: {q: ":WAV:DATA?", r: "#18{}\0\0\x10\n\x20\0\x30"}
        setter: {q: ":WAV:SOUR CHAN{}"}
        specs: {type: str, valid: ["1", "2"]}
      order:
        default: "MSBF"
        getter: {q: ":WAV:BYT?", r: "{}"}
        setter: {q: ":WAV:BYT {}"}
        specs: {type: str, valid: ["MSBF", "LSBF"]}
      rate:
        default: "5e8"
        getter: {q: ":ACQ:SRAT?", r: "5.0E+08"}
        setter: {q: ":ACQ:SRAT {}"}
        specs: {type: float, min: 1, max: 2e10}
      length:
        default: "4"
        getter: {q: ":ACQ:POIN?", r: "4"}
        setter: {q: ":ACQ:POIN {}"}
        specs: {type: float, min: 1, max: 8e8}

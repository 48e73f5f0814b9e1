# Rohde & Schwarz RTO, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four samples at 500 MS/s: 0.5, 0.125, 0.75 and 0 V, or 2 V on channel 2.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: rs-scope}
devices:
  rs-scope:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Rohde&Schwarz,RTO,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "*OPC"}
      - {q: "*ESR?", r: "1"}
      - {q: "RUN"}
      - {q: "STOP"}
      - {q: "SING"}
      - {q: "SYST:DISP:UPD ON"}
      - {q: "ACQ:COUN 1"}
      - {q: "ACQ:POIN:AUTO RECL"}
      - {q: "ACQ:POIN:ARAT?", r: "1E+10"}
      - {q: "EXP:WAV:INCX OFF"}
      - {q: "FORM REAL,32"}
      - {q: "CHAN1:STAT ON"}
      - {q: "CHAN2:STAT ON"}
      - {q: "CHAN1:WAV1:ARIT OFF"}
      - {q: "CHAN2:WAV1:ARIT OFF"}
      - {q: "CHAN1:WAV1:TYPE SAMP"}
      - {q: "CHAN2:WAV1:TYPE SAMP"}
      - {q: "CHAN1:WAV1:TYPE?", r: "SAMP"}
      - {q: "CHAN2:WAV1:TYPE?", r: "SAMP"}
      - {q: "CHAN1:BAND?", r: "FULL"}
      - {q: "CHAN2:BAND?", r: "FULL"}
      - {q: "CHAN1:DATA:HEAD?", r: "-4E-9,4E-9,4,1"}
      - {q: "CHAN2:DATA:HEAD?", r: "-4E-9,4E-9,4,1"}
      - {q: "CHAN1:DATA? 0,4", r: "#216\0\0\0\x3f\0\0\0\x3e\0\0\x40\x3f\0\0\0\0"}
      - {q: "CHAN2:DATA? 0,4", r: "#216\0\0\0\x3f\0\0\0\x3e\0\0\x40\x3f\0\0\0\x40"}
    properties:
      order:
        default: "MSBF"
        getter: {q: "FORM:BORD?", r: "{}"}
        setter: {q: "FORM:BORD {}"}
        specs: {type: str, valid: ["MSBF", "LSBF"]}
      rate:
        default: "5e8"
        getter: {q: "ACQ:SRAT?", r: "5E+8"}
        setter: {q: "ACQ:SRAT {}"}
        specs: {type: float, min: 2, max: 2e13}
      length:
        default: "1000"
        getter: {q: "ACQ:POIN?", r: "4"}
        setter: {q: "ACQ:POIN {}"}
        specs: {type: float, min: 1000, max: 1e9}
      window:
        default: "2e-6"
        getter: {q: "TIM:RANG?", r: "{:.15g}"}
        setter: {q: "TIM:RANG {}"}
        specs: {type: float, min: 2.5e-10, max: 500}

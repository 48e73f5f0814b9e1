# Keysight InfiniiVision, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 48 plus the channel's number, 4096, 8202 and 12288.
# Volts are (code - 4096) * 1e-5 + 0.01.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: infiniivision}
devices:
  infiniivision:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "KEYSIGHT TECHNOLOGIES,DSO-X 3054T,mock,1.0"}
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
      - {q: ":ACQ:TYPE NORM"}
      - {q: ":TIM:MODE MAIN"}
      - {q: ":WAV:UNS 1"}
      - {q: ":WAV:POIN:MODE RAW"}
      - {q: ":ACQ:SRAT?", r: "+5.0E+08"}
      - {q: ":ACQ:POIN?", r: "+4"}
      - {q: ":CHAN1:BWL?", r: "0"}
      - {q: ":CHAN2:BWL?", r: "0"}
      - {q: ":WAV:PRE?", r: "+1,+0,+4,+1,+2.0E-09,+0,+0,+1.0E-05,+1.0E-02,+4096"}
      - {q: ":ACQ:TYPE?", r: "NORM"}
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
      timebase:
        default: "1e-6"
        getter: {q: ":TIM:SCAL?", r: "{:.15g}"}
        setter: {q: ":TIM:SCAL {}"}
        specs: {type: float, min: 0, max: 50}
      points:
        default: "1000"
        getter: {q: ":WAV:POIN?", r: "{:.15g}"}
        setter: {q: ":WAV:POIN {}"}
        specs: {type: float, min: 1, max: 8e6}

# Rigol DHO900, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 48 plus the channel's number, 4096, 8202 and 12288.
# Volts are (code - 4096) * 1e-5. It always says that it has stopped, which costs a second.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: rigol-ds}
devices:
  rigol-ds:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "RIGOL TECHNOLOGIES,DHO924,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":RUN"}
      - {q: ":STOP"}
      - {q: ":SING"}
      - {q: ":TFOR"}
      - {q: ":TRIG:STAT?", r: "STOP"}
      - {q: ":CHAN1:DISP 1"}
      - {q: ":CHAN2:DISP 1"}
      - {q: ":CHAN1:BWL?", r: "OFF"}
      - {q: ":CHAN2:BWL?", r: "OFF"}
      - {q: ":TIM:MODE MAIN"}
      - {q: ":ACQ:SRAT?", r: "5.000000E+8"}
      - {q: ":WAV:MODE RAW"}
      - {q: ":WAV:FORM WORD"}
      - {q: ":WAV:PRE?", r: "1,2,4,1,2.000000E-9,0,0,1.000000E-5,-28672,32768"}
    properties:
      trigger:
        default: "AUTO"
        getter: {q: ":TRIG:SWE?", r: "{}"}
        setter: {q: ":TRIG:SWE {}"}
        specs: {type: str, valid: ["AUTO", "NORM", "SING"]}
      sampling:
        default: "NORM"
        getter: {q: ":ACQ:TYPE?", r: "{}"}
        setter: {q: ":ACQ:TYPE {}"}
        specs: {type: str, valid: ["NORM", "PEAK", "AVER"]}
      depth:
        default: "10000"
        getter: {q: ":ACQ:MDEP?", r: "4"}
        setter: {q: ":ACQ:MDEP {}"}
        specs: {type: float, min: 1000, max: 5e7}
      time_base:
        default: "2e-6"
        getter: {q: ":TIM:SCAL?", r: "{:.15g}"}
        setter: {q: ":TIM:SCAL {}"}
        specs: {type: float, min: 2e-9, max: 500}
      first:
        default: "1"
        getter: {q: ":WAV:STAR?", r: "{:.15g}"}
        setter: {q: ":WAV:STAR {}"}
        specs: {type: float, min: 1, max: 5e7}
      last:
        default: "4"
        getter: {q: ":WAV:STOP?", r: "{:.15g}"}
        setter: {q: ":WAV:STOP {}"}
        specs: {type: float, min: 1, max: 5e7}
      source:
        default: "1"
        getter: {q: ":WAV:DATA?", r: "#9000000008{}\0\0\x10\n\x20\0\x30"}
        setter: {q: ":WAV:SOUR CHAN{}"}
        specs: {type: str, valid: ["1", "2"]}

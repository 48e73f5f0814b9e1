# Rohde & Schwarz FSW, FSV3000 and FPL, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always the four samples 0.5, 0.5j, 0.5390625+0.125j and 0.125+0.75j.
# A sweep is always the five levels -80.5, -60, -10.25, -61 and -79 dBm.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: fsw}
devices:
  fsw:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Rohde&Schwarz,FSW-26,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "ABOR"}
      - {q: "INIT:IMM"}
      - {q: "TRAC:IQ:AVER OFF"}
      - {q: "SWAP OFF"}
      - {q: "SWE:COUN 1"}
      - {q: "FORM REAL,32"}
      - {q: "TRAC:IQ:BWID?", r: "5.12e8"}
      - {q: "STAT:QUES:POW:EVEN?", r: "0"}
      - {q: "TRAC:IQ:DATA:MEM?", r: &record "#232\0\0\0?\0\0\0\0\0\0\0\0\0\0\0?\0\0\n?\0\0\0>\0\0\0>\0\0@?"}
      - {q: "TRAC:IQ:DATA:MEM? 0,4", r: *record}
      - {q: "INST:SEL?", r: "SAN"}
      - {q: "INST:LIST?", r: "'SANALYZER','Spectrum'"}
      - {q: "INST:CRE IQ,'IQ Analyzer'"}
      - {q: "STAT:QUES:POW:COND?", r: "0"}
      - {q: "*OPC"}
      - {q: "*ESR?", r: "1"}
      - {q: "SYST:DISP:UPD ON"}
      - {q: "AVER:TYPE POW"}
      - {q: "SWE:TIME:AUTO ON"}
      - {q: "FORM ASC"}
      - {q: "SWE:DUR?", r: "0.002"}
      - {q: "SWE:TIME?", r: "0.001"}
      - {q: "SWE:POIN?", r: "5"}
      - {q: "TRAC? TRACE1", r: "-80.5,-60,-10.25,-61,-79"}
    properties:
      continuous:
        default: "ON"
        getter: {q: "INIT:CONT?", r: "{}"}
        setter: {q: "INIT:CONT {}"}
        specs: {type: str, valid: ["ON", "OFF", "1", "0"]}
      center:
        default: "8e7"
        getter: {q: "FREQ:CENT?", r: "{:.15g}"}
        setter: {q: "FREQ:CENT {}"}
        specs: {type: float, min: 0, max: 2.65e10}
      level:
        default: "0"
        getter: {q: "DISP:WIND:TRAC:Y:RLEV?", r: "{:.15g}"}
        setter: {q: "DISP:WIND:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -130, max: 30}
      attenuation:
        default: "10"
        getter: {q: "INP:ATT?", r: "{:.15g}"}
        setter: {q: "INP:ATT {}"}
        specs: {type: float, min: 0, max: 75}
      rate:
        default: "3.2e7"
        getter: {q: "TRAC:IQ:SRAT?", r: "{:.15g}"}
        setter: {q: "TRAC:IQ:SRAT {}"}
        specs: {type: float, min: 100, max: 1e10}
      length:
        default: "4"
        getter: {q: "TRAC:IQ:RLEN?", r: "4"}
        setter: {q: "TRAC:IQ:RLEN {}"}
        specs: {type: float, min: 1, max: 461373440}
      order:
        default: "IQBL"
        getter: {q: "TRAC:IQ:DATA:FORM?", r: "{}"}
        setter: {q: "TRAC:IQ:DATA:FORM {}"}
        specs: {type: str, valid: ["IQP", "IQBL", "COMP"]}
      span:
        default: "2e7"
        getter: {q: "FREQ:SPAN?", r: "{:.15g}"}
        setter: {q: "FREQ:SPAN {}"}
        specs: {type: float, min: 0, max: 2.65e10}
      rbw:
        default: "3e5"
        getter: {q: "BAND:RES?", r: "{:.15g}"}
        setter: {q: "BAND:RES {}"}
        specs: {type: float, min: 1, max: 1e7}
      vbw:
        default: "3e5"
        getter: {q: "BAND:VID?", r: "{:.15g}"}
        setter: {q: "BAND:VID {}"}
        specs: {type: float, min: 1, max: 1e7}
      unit:
        default: "DBM"
        getter: {q: "UNIT:POW?", r: "{}"}
        setter: {q: "UNIT:POW {}"}
        specs: {type: str, valid: ["DBM", "W"]}
      trace_mode:
        default: "WRIT"
        getter: {q: "DISP:WIND:TRAC:MODE?", r: "{}"}
        setter: {q: "DISP:WIND:TRAC:MODE {}"}
        specs: {type: str, valid: ["WRIT", "AVER", "MAXH"]}
      detector:
        default: "APE"
        getter: {q: "DET?", r: "{}"}
        setter: {q: "DET {}"}
        specs: {type: str, valid: ["APE", "POS", "SAMP", "RMS"]}
      filter:
        default: "NORM"
        getter: {q: "BAND:TYPE?", r: "{}"}
        setter: {q: "BAND:TYPE {}"}
        specs: {type: str, valid: ["NORM", "CFIL"]}

# Keysight X-series IQ Analyzer, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always the four samples 0.5, 0.5j, 0.5390625+0.125j and 0.125+0.75j.
# Its rate is always 32 MS/s.
# A sweep is always the five levels -80.5, -60, -10.25, -61 and -79 dBm.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: x-series}
devices:
  x-series:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N9030B,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "*OPT?", r: "526,B1X,DP2"}
      - {q: ":ABOR"}
      - {q: ":CONF:WAV"}
      - {q: ":CONF?", r: "WAV"}
      - {q: ":WAV:AVER OFF"}
      - {q: ":WAV:DIF:FILT:TYPE FLAT"}
      - {q: ":INIT:IMM"}
      - {q: ":INIT:FCAP"}
      - {q: ":FCAP:BLOC? MAX", r: "131072"}
      - {q: ":FCAP:POIN 0"}
      - {q: ":STAT:QUES:INT:COND?", r: "0"}
      - {q: ":FETC:WAV1?", r: "3.125e-8,5.4,5.4,4,2.2,7.6,4.0"}
      - {q: ":FETC:WAV0?", r: &record "#232\0\0\0?\0\0\0\0\0\0\0\0\0\0\0?\0\0\n?\0\0\0>\0\0\0>\0\0@?"}
      - {q: ":READ:WAV0?", r: *record}
      - {q: ":FETC:FCAP?", r: *record}
      - {q: "*OPC"}
      - {q: "*ESR?", r: "1"}
      - {q: ":CONF:WAV:NDEF"}
      - {q: ":CONF:SAN:NDEF"}
      - {q: ":WAV:DIF:FILT:TYPE?", r: "FLAT"}
      - {q: ":AVER:COUN 1"}
      - {q: ":CORR:NOIS:FLO OFF"}
      - {q: ":SWE:TIME:AUTO ON"}
      - {q: ":SWE:TIME?", r: "0.001"}
      - {q: ":SWE:POIN?", r: "5"}
      - {q: ":TRAC? TRACE1", r: "-80.5,-60,-10.25,-61,-79"}
    properties:
      mode:
        default: "SA"
        getter: {q: ":INST:SEL?", r: "{}"}
        setter: {q: ":INST:SEL {}"}
        specs: {type: str, valid: ["SA", "BASIC"]}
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
      attenuation:
        default: "10"
        getter: {q: ":POW:ATT?", r: "{:.15g}"}
        setter: {q: ":POW:ATT {}"}
        specs: {type: float, min: 0, max: 70}
      rate:
        default: "3.2e7"
        getter: {q: ":WAV:SRAT?", r: "3.2e7"}
        setter: {q: ":WAV:SRAT {}"}
        specs: {type: float, min: 12.5, max: 2e8}
      bandwidth:
        default: "2.56e7"
        getter: {q: ":WAV:DIF:BAND?", r: "2.56e7"}
        setter: {q: ":WAV:DIF:BAND {}"}
        specs: {type: float, min: 10, max: 1.6e8}
      time:
        default: "1.25e-7"
        getter: {q: ":WAV:SWE:TIME?", r: "1.25e-7"}
        setter: {q: ":WAV:SWE:TIME {}"}
        specs: {type: float, min: 0, max: 100}
      format:
        default: "ASC"
        getter: {q: ":FORM?", r: "{}"}
        setter: {q: ":FORM {}"}
        specs: {type: str, valid: ["ASC", "REAL,32"]}
      order:
        default: "NORM"
        getter: {q: ":FORM:BORD?", r: "{}"}
        setter: {q: ":FORM:BORD {}"}
        specs: {type: str, valid: ["NORM", "SWAP"]}
      length:
        default: "4"
        getter: {q: ":FCAP:LENG?", r: "4"}
        setter: {q: ":FCAP:LENG {}"}
        specs: {type: float, min: 2, max: 536870908}
      block:
        default: "4"
        getter: {q: ":FCAP:BLOC?", r: "{:.15g}"}
        setter: {q: ":FCAP:BLOC {}"}
        specs: {type: float, min: 2, max: 131072}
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
      level:
        default: "0"
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV?", r: "{:.15g}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -130, max: 30}
      trace_type:
        default: "WRIT"
        getter: {q: ":TRAC1:TYPE?", r: "{}"}
        setter: {q: ":TRAC1:TYPE {}"}
        specs: {type: str, valid: ["WRIT", "AVER", "MAXH"]}
      detector:
        default: "NORM"
        getter: {q: ":DET:TRAC1?", r: "{}"}
        setter: {q: ":DET:TRAC1 {}"}
        specs: {type: str, valid: ["NORM", "POS", "SAMP", "AVER"]}
      scale:
        default: "LOG"
        getter: {q: ":AVER:TYPE?", r: "{}"}
        setter: {q: ":AVER:TYPE {}"}
        specs: {type: str, valid: ["LOG", "RMS", "SCAL"]}
      shape:
        default: "GAUS"
        getter: {q: ":BAND:SHAP?", r: "{}"}
        setter: {q: ":BAND:SHAP {}"}
        specs: {type: str, valid: ["GAUS", "FLAT"]}
      measure:
        default: "DB3"
        getter: {q: ":BAND:TYPE?", r: "{}"}
        setter: {q: ":BAND:TYPE {}"}
        specs: {type: str, valid: ["DB3", "DB6", "IMP", "NOIS"]}

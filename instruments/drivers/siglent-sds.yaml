# Siglent SDS2000X HD, channels 1 and 2, for pyvisa-sim.
# It matches commands letter for letter, computes nothing and sends only bytes below 0x80.
# The record is always four codes at 500 MS/s: 49, 4096, 8202 and 12288, on either channel.
# Volts are code / 32768 - 0.25. It always says that it has stopped, which costs a second.
spec: "1.1"
resources:
  TCPIP::localhost::INSTR: {device: siglent-sds}
devices:
  siglent-sds:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYSTem:ERRor?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Siglent Technologies,SDS2354X HD,mock,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: "CHDR OFF"}
      - {q: ":TRIGger:RUN"}
      - {q: ":TRIGger:STOP"}
      - {q: ":TRIGger:STATus?", r: "Stop"}
      - {q: ":CHANnel1:SWITch ON"}
      - {q: ":CHANnel2:SWITch ON"}
      - {q: ":CHANnel1:BWLimit?", r: "FULL"}
      - {q: ":CHANnel2:BWLimit?", r: "FULL"}
      - {q: ":ACQuire:INTerpolation OFF"}
      - {q: ":ACQuire:SEQuence OFF"}
      - {q: ":ACQuire:MMANagement FMDepth"}
      - {q: ":ACQuire:SRATe?", r: "5.00E+08"}
      - {q: ":ACQuire:POINts?", r: "4.00E+00"}
      - {q: ":WAVeform:INTerval 1"}
      - {q: ":WAVeform:BYTeorder LSB"}
      - {q: ":WAVeform:WIDTh WORD"}
      - {q: ":WAVeform:MAXPoint?", r: "5000000"}
      - {q: ":WAVeform:DATA?", r: "#181\0\0\x10\n\x20\0\x30"}
      - q: ":WAVeform:PREamble?"
        r: "#9000000346\
          WAVEDESC\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \x01\0\0\0Z\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x08\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x3e\
          \0\0\0\x3e\0\0\0F\0\0\0\0\x10\0\0\0\x5fp\x091\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
          \0\0\0\0\0\0\0\0\0\0\0\x40\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
    properties:
      trigger:
        default: "AUTO"
        getter: {q: ":TRIGger:MODE?", r: "{}"}
        setter: {q: ":TRIGger:MODE {}"}
        specs: {type: str, valid: ["AUTO", "NORMal", "SINGle"]}
      sampling:
        default: "NORMal"
        getter: {q: ":ACQuire:TYPE?", r: "{}"}
        setter: {q: ":ACQuire:TYPE {}"}
        specs: {type: str, valid: ["NORMal", "PEAK", "ERES"]}
      depth:
        default: "10k"
        getter: {q: ":ACQuire:MDEPth?", r: "{}"}
        setter: {q: ":ACQuire:MDEPth {}"}
        specs: {type: str, valid: ["10k", "100k", "1M", "10M", "100M"]}
      time_base:
        default: "2e-6"
        getter: {q: ":TIMebase:SCALe?", r: "{:.15g}"}
        setter: {q: ":TIMebase:SCALe {}"}
        specs: {type: float, min: 5e-10, max: 1000}
      first:
        default: "0"
        getter: {q: ":WAVeform:STARt?", r: "{:.15g}"}
        setter: {q: ":WAVeform:STARt {}"}
        specs: {type: float, min: 0, max: 1e9}
      points:
        default: "0"
        getter: {q: ":WAVeform:POINt?", r: "{:.15g}"}
        setter: {q: ":WAVeform:POINt {}"}
        specs: {type: float, min: 0, max: 1e9}
      source:
        default: "1"
        getter: {q: ":WAVeform:SOURce?", r: "C{}"}
        setter: {q: ":WAVeform:SOURce C{}"}
        specs: {type: str, valid: ["1", "2"]}

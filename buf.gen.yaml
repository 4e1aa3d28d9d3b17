version: v2
plugins:
  - local: [node, node_modules/ts-proto/protoc-gen-ts_proto]
    out: proto/gen
    strategy: all
    opt:
      # These four keep longs, dates, empty values and property names exact.
      - forceLong=bigint
      - useDate=false
      - oneof=unions-value
      - useMapType=true
      - outputServices=grpc-js
      - importSuffix=.js
      - esModuleInterop=true
      - outputJsonMethods=false
      - outputPartialMethods=false
      - useOptionals=messages
      - removeEnumPrefix=true
      - unrecognizedEnum=false
      - exportCommonSymbols=false
      - annotateFilesWithVersion=false

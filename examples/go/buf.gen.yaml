version: v2
clean: true
inputs:
  - directory: ../..
    paths: [../../proto/graftway]
managed:
  enabled: true
  override:
    - file_option: go_package_prefix
      value: example.com/graftway-read/gen
plugins:
  - local: [go, tool, protoc-gen-go]
    out: gen
    opt: paths=source_relative
  - local: [go, tool, protoc-gen-go-grpc]
    out: gen
    opt: paths=source_relative

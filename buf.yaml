version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENT_FIELD
    - COMMENT_RPC
  ignore:
    - proto/google
breaking:
  use:
    - FILE

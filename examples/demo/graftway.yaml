# What `npm start` serves. Edit it while the demo runs: the gateway reloads it.

store: ../../.cache/demo-store

sources:
  files:
    connector: filesystem
    options: { root: ./files }
  catalog:
    connector: memory
    options: { seed: ./catalog.yaml }
    writable: true

projections:
  - { source: files } # at /files
  - { source: catalog } # at /catalog
  # A part of the same folder again, under another name.
  - { source: files, externalPath: /notes, parent: /team, alias: handbook }

sequencers:
  # The rows of /files/products.csv appear below /derived/products.csv, and follow edits to it.
  - { sequencer: csv, input: "/files/**/*.csv", output: /derived }

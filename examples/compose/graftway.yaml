# What both gateways of docker-compose.yml serve. They reload it when it changes.

# Inside a container. The Compose file publishes the ports on loopback alone.
listen: 0.0.0.0:50051
http: 0.0.0.0:50052

store: mongodb://${MONGODB_HOSTS}/graftway?replicaSet=${MONGODB_REPLICA_SET}

access:
  roles:
    reader: { read: [/], metrics: true }
    operator: { admin: [/] }
  anonymous: [reader]
  tokens:
    - { name: operator, token: "${GRAFTWAY_TOKEN}", roles: [operator] }

sources:
  files:
    connector: filesystem
    options: { root: ./files }
  shop:
    connector: mongodb
    options:
      uri: mongodb://${MONGODB_HOSTS}/shop?replicaSet=${MONGODB_REPLICA_SET}
    writable: true

projections:
  - { source: files }
  - { source: shop }

sequencers:
  - { sequencer: csv, input: "/files/**/*.csv", output: /derived }

# Two gateways on one MongoDB replica set, for trying Graftway out. See docs/containers.md.

x-mongo: &mongo
  image: mongo:7.0
  command: [mongod, --replSet, rs0, --bind_ip_all, --wiredTigerCacheSizeGB, "0.5"]
  healthcheck:
    test: [CMD, mongosh, --quiet, --eval, "db.adminCommand({ ping: 1 })"]
    interval: 10s
    timeout: 10s
    start_period: 30s

x-gateway: &gateway
  build: .
  command: [serve, --config, /etc/graftway/graftway.yaml]
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    MONGODB_HOSTS: mongo-1:27017,mongo-2:27017,mongo-3:27017
    MONGODB_REPLICA_SET: rs0
    GRAFTWAY_TOKEN: ${GRAFTWAY_TOKEN:-only-for-this-example}
  volumes: ["./examples/compose:/etc/graftway:ro"]
  depends_on:
    seed: { condition: service_completed_successfully }
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - "fetch('http://127.0.0.1:50052/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"
    interval: 5s
    timeout: 5s
    start_period: 30s

services:
  mongo-1:
    <<: *mongo
    volumes: ["mongo-1:/data/db"]
  mongo-2:
    <<: *mongo
    volumes: ["mongo-2:/data/db"]
  mongo-3:
    <<: *mongo
    volumes: ["mongo-3:/data/db"]

  seed:
    image: mongo:7.0
    entrypoint: [sh, /example/seed.sh]
    volumes: ["./examples/compose:/example:ro"]
    depends_on:
      mongo-1: { condition: service_healthy }
      mongo-2: { condition: service_healthy }
      mongo-3: { condition: service_healthy }

  gateway-1:
    <<: *gateway
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:50052:50052"]
  gateway-2:
    <<: *gateway
    ports: ["127.0.0.1:50061:50051", "127.0.0.1:50062:50052"]

volumes:
  mongo-1:
  mongo-2:
  mongo-3:

# Forms the replica set and adds the products that are missing. It runs at every "docker compose up".
set -eu

mongosh --quiet --host mongo-1 --eval '
  if (!db.hello().setName) {
    rs.initiate({ _id: "rs0", members: [1, 2, 3].map((n) => ({ _id: n, host: `mongo-${n}:27017` })) });
  }'

# It waits for the election, and passes over an _id that is taken.
mongoimport --uri "mongodb://mongo-1,mongo-2,mongo-3/shop?replicaSet=rs0" \
  --collection products --jsonArray --file /example/products.json

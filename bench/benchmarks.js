// Each benchmark is a generator of table rows. Those marked `isExtra` are long, and run only when named.

import { bulkCsv, bulkImport } from "./rows/bulk.js";
import { batch, get, variants } from "./rows/cached.js";
import { clientGet, slowLink } from "./rows/client.js";
import { cluster } from "./rows/cluster.js";
import { commit } from "./rows/commit.js";
import { fairness, FAIRNESS_CASES } from "./rows/fairness.js";
import { largeFile, smallFile } from "./rows/files.js";
import { paging, startup } from "./rows/growth.js";
import { transfer } from "./rows/import.js";
import { indexWrites, ownTree } from "./rows/indexes.js";
import { listDocuments, listFiles } from "./rows/listing.js";
import { memory, revisit } from "./rows/memory.js";
import { mongodb } from "./rows/mongodb.js";
import { ownCommit, ownScan } from "./rows/own-bulk.js";
import { mongodbCommit } from "./rows/mongodb-commit.js";
import { query } from "./rows/query.js";
import { sequencers } from "./rows/sequencers.js";
import { soak } from "./rows/soak.js";
import { tenfold } from "./rows/tenfold.js";
import { watch } from "./rows/watch.js";

export const BENCHMARKS = {
  get: { run: get, tools: ["etcd", "h2load"], about: "cached GetNode beside bare grpc-js and etcd" },
  variants: { run: variants, about: "the same with a token, at depth 20, through 1,000 projections" },
  batch: { run: batch, about: "BatchGetNodes beside single calls" },
  "client-get": { run: clientGet, about: "client.get beside a generated stub" },
  "slow-link": { run: slowLink, about: "an upload beside a download, over a round trip of 40 ms" },
  mongodb: { run: mongodb, about: "GetNode beside a hand-written findOne handler" },
  "small-file": { run: smallFile, tools: ["rclone", "h2load"], about: "1 KiB files beside rclone" },
  "large-file": { run: largeFile, about: "1 GiB beside a bare grpc-js stream" },
  commit: { run: commit, tools: ["etcd"], about: "durable commits beside etcd" },
  "own-commit": { run: ownCommit, about: "a commit of 1,000 creates beside LMDB" },
  "own-scan": { run: ownScan, about: "a query that scans the own tree beside listing it" },
  "mongodb-commit": { run: mongodbCommit, about: "commits of 500 documents beside the driver's bulk writes" },
  fairness: { run: fairness, about: "a cached read during each kind of long work" },
  "bulk-import": { run: bulkImport, about: "importing 20,000 nodes beside parsing them with saxes" },
  "bulk-csv": { run: bulkCsv, about: "sequencing 30,000 rows beside parsing them with csv-parse" },
  "list-documents": { run: listDocuments, about: "50,000 MongoDB documents beside the driver's cursor" },
  "list-files": {
    run: listFiles,
    about: "20,000 files beside readdir and stat, and their names beside unstorage",
  },
  paging: { run: paging, about: "100,000 children beside 10,000, on each connector" },
  startup: { run: startup, about: "the first answer with 100,000 files mounted" },
  memory: { run: memory, about: "1,000,000 nodes through a 64 MB cache" },
  watch: { run: watch, about: "an outside edit, until 1,000 watchers hear it" },
  query: { run: query, about: "a filter, a join and a scan of 1,000,000 MongoDB documents" },
  tenfold: { run: tenfold, isExtra: true, about: "each bulk job at ten times its size: time and memory" },
  "own-tree": { run: ownTree, isExtra: true, about: "indexed lookups at 1,000,000 nodes beside 100,000" },
  "index-writes": { run: indexWrites, isExtra: true, about: "what the indexes add to a write" },
  revisit: { run: revisit, isExtra: true, about: "100,000 MongoDB documents, each by path and by key" },
  import: { run: transfer, isExtra: true, about: "the memory of imports and exports, small beside large" },
  sequencers: { run: sequencers, isExtra: true, about: "lookups while a large file is sequenced" },
  cluster: { run: cluster, isExtra: true, about: "a commit, until a second gateway on the store reads it" },
  soak: { run: soak, isExtra: true, about: "ten minutes of mixed work: memory and descriptors" },
  ...FAIRNESS_CASES,
};

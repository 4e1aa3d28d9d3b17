// Every round is a first listing: the cache is emptied before it, and a folder is changed so that it is read again.

import assert from "node:assert/strict";
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createStorage } from "unstorage";
import httpDriver from "unstorage/drivers/http";
import { fillCollection, fillFolder, folderSource, orderOf } from "../support/data.js";
import { compare } from "../support/rounds.js";
import { startGateway, startMongo, startUnstorage } from "../support/servers.js";
import { atMost, costRow, count } from "../support/table.js";

const ROUNDS = { warmUp: 3, rounds: 15 };

/** A way that counts the items which pass a test, and checks that all do. */
function counting(size, items, isRight, prepare) {
  async function run() {
    let right = 0;
    for await (const item of items()) if (isRight(item)) right++;
    return right;
  }
  return { prepare, run, check: (right) => assert.equal(right, size) };
}

export async function* listDocuments(lab) {
  const size = lab.scaled(50_000);
  const { db, source } = await startMongo(lab);
  await fillCollection(db.collection("orders"), size, orderOf);
  const gateway = await startGateway(lab, { sources: { shop: source } });
  const { client } = gateway;

  const isOrder = ({ address }) => address.city === "Lisbon";
  const holdsOrder = ({ properties }) => isOrder(properties);
  const forget = () => client.federation.invalidate();
  const ways = {
    list: counting(size, () => client.list("/shop/orders"), holdsOrder, forget),
    walk: counting(size, () => client.walk("/shop/orders"), holdsOrder, forget),
    cursor: counting(size, () => db.collection("orders").find(), isOrder),
  };
  const { list, walk, cursor } = await compare(ways, { ...ROUNDS, servers: [gateway] });

  const documents = `${count(size)} MongoDB documents`;
  yield costRow(`client.list of ${documents}`, list, "the driver's cursor", cursor, atMost(3));
  yield costRow(`client.walk of ${documents}`, walk, "the driver's cursor", cursor, atMost(2));
}

export async function* listFiles(lab) {
  const size = lab.scaled(20_000);
  const folder = fillFolder(lab.folder(), size, () => "x");
  const gateway = await startGateway(lab, { sources: { docs: folderSource(folder) } });
  const unstorage = await startUnstorage(lab, folder);
  const storage = createStorage({ driver: httpDriver({ base: `http://127.0.0.1:${unstorage.port}` }) });
  const { client } = gateway;

  async function forget() {
    writeFileSync(join(folder, "passing"), "");
    rmSync(join(folder, "passing"));
    // The gateway's watch reports the change within this time.
    await sleep(50);
    await client.federation.invalidate();
  }
  const hasOneByte = ({ properties }) => properties["jcr:data"].size === 1;
  const hasAll = (isRight) => (found) => assert.equal(found.filter(isRight).length, size);
  const ways = {
    list: counting(size, () => client.list("/docs"), hasOneByte, forget),
    stats: {
      run: () => readdirSync(folder).map((name) => statSync(join(folder, name))),
      check: hasAll((stats) => stats.size === 1),
    },
    names: counting(
      size,
      () => client.walk("/docs", { properties: [] }),
      ({ name }) => name[0] === "n",
      forget,
    ),
    keys: { prepare: forget, run: () => storage.getKeys(), check: hasAll((key) => key[0] === "n") },
  };
  const { list, stats, names, keys } = await compare(ways, { ...ROUNDS, servers: [gateway, unstorage] });

  yield costRow(`client.list of ${count(size)} files`, list, "readdirSync and statSync", stats, atMost(5));
  yield costRow(`Their names alone, by client.walk`, names, "unstorage over HTTP", keys, atMost(1));
}

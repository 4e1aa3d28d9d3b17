import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { fillFolder, folderSource, KIB, MIB, range, textOf } from "../support/data.js";
import { Line } from "../support/http2.js";
import { h2loadFiles, repeatedReads } from "../support/load.js";
import { byPath, READ } from "../support/messages.js";
import { medianRates, medianTimes } from "../support/rounds.js";
import { startBare, startGateway, startRclone } from "../support/servers.js";
import { atLeast, count, megabytes, rateRow } from "../support/table.js";

export async function* smallFile(lab) {
  const texts = range(lab.scaled(1000)).map((i) => textOf(i, KIB));
  const folder = fillFolder(lab.folder(), texts.length, (i) => texts[i]);
  const paths = texts.map((_, i) => `/n${i}`);

  const server = await startGateway(lab, { sources: { docs: folderSource(folder) } });
  const reads = (fields) =>
    repeatedReads({
      server,
      method: READ,
      requests: paths.map((path) => READ.encode({ ...byPath(`/docs${path}`), ...fields })),
      check: (reply, i) => assert.equal(Buffer.from(READ.decode(reply).data).toString(), texts[i]),
    });

  const { cached, checked, rclone } = await medianRates(lab, {
    cached: await reads({ maxAge: { seconds: 60n, nanos: 0 } }),
    rclone: h2loadFiles(lab, { server: await startRclone(lab, folder), paths, size: KIB }),
    checked: await reads({}),
  });
  yield rateRow("ReadBinary of a 1 KiB file, with max_age", cached, "rclone", rclone, atLeast(2));
  yield rateRow("ReadBinary of a 1 KiB file, checked at its source", checked, "rclone", rclone);
}

export async function* largeFile(lab) {
  const [folder, piece, size] = [lab.folder(), randomBytes(MIB), lab.scaled(1024) * MIB];
  for (let written = 0; written < size; written += MIB) appendFileSync(join(folder, "large"), piece);

  const download = (server) => async () => {
    const line = lab.own(await Line.open(server.port, READ.path));
    let received = 0;
    await line.stream(READ.encode(byPath("/docs/large")), (chunk) => (received += chunk.length));
    // Each message adds a few bytes of its own.
    assert.ok(received > size && received < size * 1.001, `${received} bytes came of ${size}.`);
  };
  const ways = {
    ours: download(await startGateway(lab, { sources: { docs: folderSource(folder) } })),
    bare: download(await startBare(lab, "stream", join(folder, "large"))),
  };
  const { ours, bare } = await medianTimes(ways, { rounds: 5 });

  const speed = (time) => `${count((1000 * size) / MIB / time)} MB/s`;
  yield {
    work: `ReadBinary of ${megabytes(size)}`,
    measured: speed(ours),
    against: `bare grpc-js ${speed(bare)}`,
    ratio: bare / ours,
    target: atLeast(0.8),
  };
}

import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { testGateway } from "../../support/gateway.js";
import { manualClock } from "../../support/manual-clock.js";
import { outcomeOf } from "./requests.js";

export const ROLES = { all: { admin: ["/"] }, reader: { read: ["/"] }, docs: { write: ["/docs"] } };

export const secretOf = (name) => `${name}-0123456789abcdef`;
export const tokenFor = (name, ...roles) => ({ name, token: secretOf(name), roles });

/** A gateway for one test, on a manual clock, in a folder that holds `files`. */
export async function guarded(config, files = {}) {
  const directory = mkdtempSync(join(tmpdir(), "graftway-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  function save(name, content) {
    writeFileSync(join(directory, "saving"), content);
    renameSync(join(directory, "saving"), join(directory, name));
  }
  for (const [name, content] of Object.entries(files)) save(name, content);

  const clock = manualClock();
  const served = await testGateway(config, { directory, clock });
  onTestFinished(() => served.close());

  function clientWith(options) {
    const client = connect(served.address, { retries: 0, ...options });
    onTestFinished(() => client.close());
    return client;
  }

  /** What `get("/")` comes to with these options, on a new connection. */
  async function tryWith(options) {
    const client = connect(served.address, { retries: 0, ...options });
    return outcomeOf(client.get("/")).finally(() => client.close());
  }

  /** Polls while seconds pass on the gateway's clock. */
  function inTime(look) {
    return expect.poll(() => {
      clock.advance(1000);
      return look();
    });
  }
  return { ...served, clock, save, clientWith, tryWith, inTime };
}

/** A watch that has said `ready`. `outcome` is set when it ends. */
export async function openWatch(client, path = "/", options = {}) {
  const events = client.watch(path, options);
  const watch = { events: [(await events.next()).value], outcome: "open" };
  const drain = async () => {
    for await (const event of events) watch.events.push(event);
  };
  void outcomeOf(drain()).then((outcome) => (watch.outcome = outcome));
  return watch;
}

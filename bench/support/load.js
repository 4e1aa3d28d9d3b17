// A load is a function that keeps a server busy for some milliseconds. It gives the `rate` of replies a second,
// and the microseconds of `cpu` that the server spent on each.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { range } from "./data.js";
import { framed, Line } from "./http2.js";
import { cpuTimeOf } from "./processes.js";
import { timeOf } from "./rounds.js";

export const IN_FLIGHT = 64;
const CONNECTIONS = 4;

/** Gives `work` a function that makes a call, and closes the connections after it. */
async function withLines({ server, method, metadata }, work) {
  const lines = await Promise.all(
    range(CONNECTIONS).map(() => Line.open(server.port, method.path, metadata)),
  );
  try {
    await work((message, worker) => lines[worker % CONNECTIONS].call(message));
  } finally {
    for (const line of lines) line.close();
  }
}

/**
 * Sends the requests numbered from `first` while `hasMore` says so, and returns the next number. They come round
 * again after `count`. `check` sees every reply, with its request's number.
 */
async function send(calls, first, hasMore) {
  const { count = Infinity, request, check, inFlight = IN_FLIGHT } = calls;
  let next = first;
  await withLines(calls, (call) =>
    Promise.all(
      range(inFlight).map(async (worker) => {
        while (hasMore(next)) {
          const i = next++ % count;
          const reply = await call(request(i), worker);
          check?.(reply, i);
        }
      }),
    ),
  );
  return next;
}

/** Sends each of the `count` requests once. */
export async function sendAll(calls) {
  await send(calls, 0, (next) => next < calls.count);
}

export function grpcLoad(calls) {
  let next = 0;
  return async (duration) => {
    const [first, cpuBefore, end] = [next, cpuTimeOf(calls.server), performance.now() + duration];
    const elapsed = await timeOf(
      async () => (next = await send(calls, first, () => performance.now() < end)),
    );
    const replies = next - first;
    return { rate: (1000 * replies) / elapsed, cpu: (cpuTimeOf(calls.server) - cpuBefore) / replies };
  };
}

/**
 * A load for reads whose replies never change. Each reply is decoded and checked once. After that it is compared
 * with those bytes, which is as strict and leaves the load's core idle.
 */
export async function repeatedReads({ requests, check, ...target }) {
  const calls = { ...target, count: requests.length, request: (i) => requests[i] };
  // The first pass fills the server's cache.
  await sendAll(calls);

  const expected = [];
  await sendAll({ ...calls, check: (reply, i) => check((expected[i] = Buffer.from(reply)), i) });
  return grpcLoad({ ...calls, check: (reply, i) => reply.equals(expected[i]) || check(reply, i) });
}

/** One gRPC request, over and over, from h2load. */
export async function h2loadGrpc(lab, { server, method, request, check }) {
  const body = join(lab.folder(), "body");
  writeFileSync(body, framed(request));

  let size;
  await withLines({ server, method }, async (call) => {
    const reply = await call(request, 0);
    check(reply, 0);
    size = framed(reply).length;
  });
  return h2load(server, size, [
    `--clients=${CONNECTIONS}`,
    `--max-concurrent-streams=${IN_FLIGHT / CONNECTIONS}`,
    "--header=content-type: application/grpc",
    "--header=te: trailers",
    `--data=${body}`,
    `http://127.0.0.1:${server.port}${method.path}`,
  ]);
}

/** HTTP/1.1 requests for files of one size, from h2load. */
export function h2loadFiles(lab, { server, paths, size }) {
  const list = join(lab.folder(), "urls");
  writeFileSync(list, paths.map((path) => `http://127.0.0.1:${server.port}${path}\n`).join(""));
  return h2load(server, size, ["--h1", `--clients=${IN_FLIGHT}`, `--input-file=${list}`]);
}

/** A gRPC error has the HTTP status 200 and no body, so it is the bytes received that show the replies are real. */
function h2load(server, replySize, args) {
  return async (duration) => {
    const cpuBefore = cpuTimeOf(server);
    const { stdout } = await promisify(execFile)("h2load", [`--duration=${duration}ms`, ...args]);
    const [replies, failed, bytes] = [/(\d+) succeeded/, /(\d+) failed/, /\((\d+)\) data/].map((pattern) =>
      Number(pattern.exec(stdout)?.[1]),
    );

    // A full collection in the server can take a whole round, which then has no reply.
    assert.ok(failed === 0 && bytes >= replies * replySize * 0.999, stdout);
    return { rate: (1000 * replies) / duration, cpu: (cpuTimeOf(server) - cpuBefore) / (replies || 1) };
  };
}

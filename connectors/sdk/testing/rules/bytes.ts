import { createHash } from "node:crypto";
import { Binary, type ByteRange, sliceBytes } from "../../../../model/binary.js";
import { GraftwayError, quote } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import { describeError, ensure, failureOf, needs, type Rule, type RuleContext } from "../rule.js";

/** No more than this is read of any one binary. */
const MAX_BYTES = 2 ** 20;
const MAX_BINARIES = 6;

interface FoundBinary {
  readonly path: Path;
  readonly property: string;
  readonly binary: Binary;
  readonly size: number;
}

/** The largest and the smallest binaries that were found. */
async function binariesIn({ survey }: RuleContext): Promise<FoundBinary[]> {
  const all: FoundBinary[] = [];
  for (const { path, document } of await survey()) {
    for (const [property, binary] of Object.entries(document?.properties ?? {})) {
      if (!(binary instanceof Binary)) continue;
      ensure(binary.size !== undefined, `The binary ${quote(property)} of ${path} has no size.`);
      all.push({ path, property, binary, size: binary.size });
    }
  }
  needs(all.length > 0, "No node that was found has a binary.");

  all.sort((a, b) => b.size - a.size);
  return all.filter((_, i) => i < MAX_BINARIES / 2 || i >= all.length - MAX_BINARIES / 2);
}

async function streamedIn(context: RuleContext): Promise<FoundBinary[]> {
  needs(context.source.connector.read, "The connector has no read.");

  const streamed = (await binariesIn(context)).filter(({ binary }) => !binary.data);
  needs(streamed.length > 0, "Every binary that was found is inline.");
  return streamed;
}

const bytes: Rule = {
  name: "bytes",
  summary: "a binary's bytes can be read, and match its size and hashes",
  async check(context) {
    const { source } = context;
    for (const { path, property, binary, size } of await binariesIn(context)) {
      const offset = Math.max(size - MAX_BYTES, 0);
      const data = await source.bytes(path, property, { offset });
      const what = `${quote(property)} of ${path}`;
      ensure(
        offset + data.length === size,
        `${what} has the size ${size}, but ${offset + data.length} bytes.`,
      );

      for (const algorithm of offset === 0 ? (["sha256", "sha1"] as const) : []) {
        const hash = createHash(algorithm).update(data).digest("hex");
        ensure((binary[algorithm] ?? hash) === hash, `The ${algorithm} of ${what} is not that of its bytes.`);
      }

      const other = await source.read(path, "no-such-property", { offset: 0, length: 1 });
      ensure(!other, `read(${path}) gives bytes for a property that it does not have.`);
    }
  },
};

const byteRanges: Rule = {
  name: "byte-ranges",
  summary: "a range gives exactly its bytes, cut short at the end",
  async check(context) {
    const { source } = context;
    for (const { path, property, size } of await streamedIn(context)) {
      const start = Math.max(size - MAX_BYTES, 0);
      const tail = await source.bytes(path, property, { offset: start });

      for (const range of rangesOf(start, size)) {
        const found = await source.bytes(path, property, range);
        const wanted = sliceBytes(tail, { ...range, offset: range.offset - start });
        const fault =
          found.length === wanted.length ? "the wrong bytes" : `${found.length} bytes, not ${wanted.length}`;
        ensure(found.equals(wanted), `read(${path}) with ${JSON.stringify(range)} gives ${fault}.`);
      }
    }
  },
};

function rangesOf(start: number, size: number): ByteRange[] {
  const middle = Math.floor((start + size) / 2);
  const last = Math.max(size - 1, start);
  return [
    { offset: start, length: 0 },
    { offset: start, length: 1 },
    { offset: start + 1 },
    { offset: start + 1, length: middle - start },
    { offset: middle, length: 3 },
    { offset: middle, length: 0 },
    { offset: last, length: 10 },
    { offset: size },
    { offset: size + 10, length: 10 },
  ];
}

const abortRead: Rule = {
  name: "abort-read",
  summary: "an aborted stream throws or finishes, and never just stops short",
  async check(context) {
    const { source } = context;
    const [largest] = await streamedIn(context);
    needs(largest && largest.size > 0, "Every binary that was found is empty.");

    const { path, property } = largest;
    const length = Math.min(largest.size, MAX_BYTES);

    async function readAndAbort(): Promise<void> {
      const controller = new AbortController();
      const stream = await source.connector.read?.(path, property, { offset: 0, length }, controller.signal);

      let received = 0;
      for await (const chunk of stream ?? []) {
        received += chunk.length;
        controller.abort();
      }
      ensure(
        received === length,
        `An aborted read(${path}) ended as if whole after ${received} of ${length} bytes.`,
      );
    }

    const error = await failureOf(source.call(`the end of an aborted read(${path})`, readAndAbort));
    ensure(!error || error instanceof GraftwayError, describeError(error));
    await source.bytes(path, property, { offset: 0, length: 1 });
  },
};

export const BYTE_RULES = [bytes, byteRanges, abortRead];

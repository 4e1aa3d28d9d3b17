import { Binary, type ByteRange, sliceBytes } from "../../../model/binary.js";
import { quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { printSegment } from "../../../model/segment.js";
import { propertyOf } from "../../../model/value.js";
import { checkConnector } from "../check.js";
import type { CheckedChild, CheckedConnector, CheckedDocument, CheckedPage } from "../checked-connector.js";
import type { Connector, ListHints, PageRequest } from "../connector.js";
import { ensure } from "./rule.js";
import { withinTime } from "./time-limit.js";

const MAX_EMPTY_PAGES = 100;
const MAX_READ_BYTES = 16 * 2 ** 20;

export interface ListOptions extends ListHints {
  /** The size of each page. */
  readonly limit?: number;
  readonly token?: string;
  /** Stop after this many children. */
  readonly atMost?: number;
}

/** The connector under test. Every call has a time limit, so that a hang is a failure like any other. */
export class Source {
  readonly connector: CheckedConnector;

  constructor(
    /** Only for faults that the checks would hide. */
    readonly unchecked: Connector,
    label: string,
    readonly timeout: number,
  ) {
    this.connector = checkConnector(unchecked, label);
  }

  call<Result>(what: string, run: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    return withinTime(this.timeout, what, run);
  }

  get(path: Path): Promise<CheckedDocument | undefined> {
    return this.call(`get(${path})`, (signal) => this.connector.get(path, signal));
  }

  /** A document that must be there. */
  async existing(path: Path): Promise<CheckedDocument> {
    const document = await this.get(path);
    ensure(document, `get(${path}) says that it is absent, but it should exist.`);
    return document;
  }

  async ensureAbsent(path: Path, because: string): Promise<void> {
    ensure(!(await this.get(path)), `get(${path}) gives a document, though ${because}.`);
  }

  list(path: Path, page: PageRequest): Promise<CheckedPage | undefined> {
    return this.call(`list(${path})`, (signal) => this.connector.list(path, page, signal));
  }

  /** Follows the pages of a node that must be there. */
  async children(path: Path, options: ListOptions = {}): Promise<CheckedChild[]> {
    const { limit = 100, atMost = 1000, properties } = options;
    const children: CheckedChild[] = [];
    const tokens = new Set<string>();
    let { token } = options;
    let emptyPages = 0;

    do {
      const page = await this.list(path, { limit, token, properties });
      ensure(page, `list(${path}) says that it is absent, but it exists. A leaf has an empty list.`);
      children.push(...page.children.slice(0, atMost - children.length));

      emptyPages = page.children.length === 0 ? emptyPages + 1 : 0;
      ensure(emptyPages < MAX_EMPTY_PAGES, `list(${path}) gave ${emptyPages} empty pages in a row.`);

      token = page.next;
      if (token === undefined) break;
      ensure(!tokens.has(token), `list(${path}) gave one page token twice, so paging would never end.`);
      tokens.add(token);
    } while (children.length < atMost);

    return children;
  }

  /** The children as they stand in paths: `a`, `a[2]`. */
  async names(path: Path, options?: ListOptions): Promise<string[]> {
    return (await this.children(path, options)).map(printSegment);
  }

  locate(id: string): Promise<Path | undefined> {
    return this.call(`locate(${quote(id)})`, async (signal) => this.connector.locate?.(id, signal));
  }

  /** What `read` gives, all in one buffer. */
  read(path: Path, property: string, range: ByteRange): Promise<Buffer | undefined> {
    return this.call(`read(${path})`, async (signal) => {
      const stream = await this.connector.read?.(path, property, range, signal);
      if (!stream) return undefined;

      const chunks: Uint8Array[] = [];
      let size = 0;
      for await (const chunk of stream) {
        size += chunk.length;
        ensure(size <= MAX_READ_BYTES, `read(${path}) gives far more bytes than the binary has.`);
        chunks.push(chunk);
      }
      return Buffer.concat(chunks);
    });
  }

  /** The bytes of a binary property that must be there, inline or not. */
  async bytes(path: Path, property: string, range: ByteRange = { offset: 0 }): Promise<Buffer> {
    const binary = propertyOf((await this.existing(path)).properties, property);
    ensure(binary instanceof Binary, `${path} has no binary ${quote(property)}, but it should.`);
    if (binary.data) return Buffer.from(sliceBytes(binary.data, range));

    ensure(this.connector.read, `${quote(property)} of ${path} has no inline bytes, and there is no read.`);
    const bytes = await this.read(path, property, range);
    ensure(bytes, `read(${path}) says that ${quote(property)} is absent, but get shows it.`);
    return bytes;
  }
}

import { lookup } from "mime-types";
import { KeyedMutex } from "../../../model/async/keyed-mutex.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError, hasKind } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { CONTENT, DATA, FILE, LAST_MODIFIED, MIME_TYPE } from "../../../model/node.js";
import type { Operation, Written } from "../../../model/operation.js";
import type { Path } from "../../../model/path.js";
import { type Properties, propertyOf, type Value } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import type { Source } from "../../sources/connections/source.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import { contentOf } from "../federation/content.js";
import type { Federation } from "../federation/federation.js";
import { notFound } from "../federation/lookup.js";
import type { Tree, TreeNode } from "../federation/tree.js";
import type { Commits } from "./commits.js";
import { etagMismatch, forgetEtag } from "./errors.js";
import { requireWrite } from "./plan.js";

const MAX_ATTEMPTS = 25;

interface UploadRequest {
  readonly path: Path;
  readonly property?: string;
  readonly etag?: string;
  readonly append?: boolean;
  readonly parents?: boolean;
  readonly mimeType?: string;
  readonly lockTokens?: readonly string[];
  /** It must throw if the upload is cut off. */
  readonly bytes: AsyncIterable<Uint8Array>;
}

interface Uploaded {
  readonly written: Written;
  /** How many bytes this upload brought. */
  readonly size: number;
}

interface UploadsParts {
  readonly federation: Federation;
  readonly commits: Commits;
  readonly binaries: Binaries;
  readonly clock: Clock;
}

/** Stores a stream of bytes in a property, as a commit that creates the file or updates it. */
export class Uploads {
  readonly #appends = new KeyedMutex();

  constructor(private readonly parts: UploadsParts) {}

  async write(call: Call, upload: UploadRequest): Promise<Uploaded> {
    const tree = this.parts.federation.tree(call);
    const path = await tree.pathOf(upload.path);
    requireWrite(call, path, true);

    const { mount, sourcePath } = tree.mounts.place(path);
    const inTurn = (work: () => Promise<Uploaded>): Promise<Uploaded> =>
      this.#appends.runExclusive(upload.append ? [`${mount.source.id}${sourcePath}`] : [], work, call.signal);
    if (mount.source.name !== LOCAL)
      return inTurn(() => this.#commit(tree, { ...upload, path }, new Binary({ open: () => upload.bytes })));

    // What can be refused without the bytes is refused before they are sent.
    const exists = await this.#target(tree, { ...upload, path });
    if (!exists && !upload.parents) await tree.get(path.ancestor(1));

    const staged = await this.parts.binaries.put(upload.bytes);
    return inTurn(async () => {
      for (let attempt = 1; ; attempt++) {
        try {
          return await this.#commit(tree, { ...upload, path }, staged);
        } catch (error) {
          const wasOvertaken = upload.etag === undefined && hasKind(error, "conflict", "already-exists");
          if (!wasOvertaken || attempt === MAX_ATTEMPTS) throw error;
        }
      }
    });
  }

  /** The node that holds the bytes, which for an imported JCR file is its `jcr:content` child. */
  async #target(tree: Tree, { path, property = DATA, etag }: UploadRequest): Promise<TreeNode | undefined> {
    const found = await tree.find(path, UNCACHED);
    if (etag !== undefined && !found) throw notFound(path);

    const mayHaveContent =
      found?.node.primaryType === FILE && property === DATA && !Object.hasOwn(found.node.properties, DATA);
    const target = (mayHaveContent ? await tree.find(path.child(CONTENT), UNCACHED) : undefined) ?? found;
    if (found && etag !== undefined && etag !== found.node.etag && etag !== target?.node.etag) {
      forgetEtag(found.place);
      throw etagMismatch(path);
    }
    return target;
  }

  async #commit(tree: Tree, upload: UploadRequest, sent: Binary): Promise<Uploaded> {
    const { path, property = DATA, append, parents, lockTokens } = upload;
    const target = await this.#target(tree, upload);

    let size = sent.size ?? 0;
    const hasOld = append && target && propertyOf(target.node.properties, property) !== undefined;
    const old = hasOld ? contentOf(tree.call, target.place, target.node, property, { offset: 0 }).bytes : [];
    async function* joined(): AsyncIterable<Uint8Array> {
      yield* old;
      size = 0;
      for await (const chunk of sent.bytes()) {
        size += chunk.length;
        yield chunk;
      }
    }

    const binary = hasOld || sent.size === undefined ? new Binary({ open: joined }) : sent;
    const properties = {
      ...this.#fileProperties(tree.mounts.place(path).mount.source, upload, target),
      [property]: binary,
    };
    const etag = append || upload.etag !== undefined ? target?.node.etag : undefined;
    const operation: Operation = target
      ? { op: "update", path: target.node.path, etag, set: properties }
      : { op: "create", path, type: property === DATA ? FILE : undefined, properties, parents };

    const [written] = await this.parts.commits.commit(tree.call, [operation], { lockTokens });
    if (!written || written instanceof GraftwayError) throw written ?? notFound(path);
    return { written, size };
  }

  /** A source that cannot hold every property works out a file's MIME type and time itself. */
  #fileProperties(
    source: Source,
    { path, property = DATA, mimeType }: UploadRequest,
    target: TreeNode | undefined,
  ): Properties {
    const properties: Record<string, Value> = mimeType === undefined ? {} : { [MIME_TYPE]: mimeType };
    if (property !== DATA || source.capabilities?.holds) return properties;

    const known = target && propertyOf(target.node.properties, MIME_TYPE);
    const guessed = lookup(path.name) || "application/octet-stream";
    return {
      [MIME_TYPE]: known ?? guessed,
      [LAST_MODIFIED]: new Date(this.parts.clock.now()),
      ...properties,
    };
  }
}

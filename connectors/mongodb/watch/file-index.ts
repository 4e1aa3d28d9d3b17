import type { Collection } from "mongodb";
import type { Change } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import { nameOfFile } from "../gridfs/files.js";
import { nameOfDocument } from "../names.js";

/** Revisions in one bucket whose names a watch keeps. In a larger bucket, a removal or a rename is a reset. */
const MAX_REVISIONS = 100_000;

/** The names of a bucket's files, because the event of a removal or a rename gives only an id. */
export class FileIndex {
  private readonly names = new Map<string, string>();
  private readonly revisions = new Map<string, number>();
  private isComplete = true;

  constructor(private readonly bucket: Path) {}

  async load(files: Collection, signal: AbortSignal): Promise<this> {
    const options = { raw: true, projection: { filename: 1 }, limit: MAX_REVISIONS + 1, signal };
    for await (const file of files.find<Buffer>({}, options))
      this.add(nameOfDocument(file), nameOfFile(file));
    return this;
  }

  inserted(id: string, name: string): Change[] {
    this.drop(id);
    return [this.add(id, name)];
  }

  /** `name` is given if the write set one. */
  updated(id: string, name: string | undefined): Change[] {
    const before = this.names.get(id);
    if (before === undefined) return [{ type: "reset", path: this.bucket }];
    if (name === undefined || name === before) return [{ type: "updated", path: this.bucket.child(before) }];

    const [left, arrived] = [this.drop(id), this.add(id, name)];
    const isMove = left.type === "removed" && arrived.type === "created";
    return isMove ? [{ type: "moved", from: left.path, path: arrived.path }] : [left, arrived];
  }

  deleted(id: string): Change[] {
    return [this.drop(id)];
  }

  private add(id: string, name: string): Change {
    const count = this.revisions.get(name) ?? 0;
    if (this.names.size < MAX_REVISIONS) {
      this.names.set(id, name);
      this.revisions.set(name, count + 1);
    } else {
      this.isComplete = false;
    }
    return { type: count > 0 ? "updated" : "created", path: this.bucket.child(name) };
  }

  private drop(id: string): Change {
    const name = this.names.get(id);
    if (name === undefined) return { type: "reset", path: this.bucket };

    const left = (this.revisions.get(name) ?? 1) - 1;
    this.names.delete(id);
    if (left > 0) this.revisions.set(name, left);
    else this.revisions.delete(name);

    if (!this.isComplete) return { type: "reset", path: this.bucket };
    return { type: left > 0 ? "updated" : "removed", path: this.bucket.child(name) };
  }
}

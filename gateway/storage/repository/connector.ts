import type { CheckedConnector } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { propertyOf } from "../../../model/value.js";
import { propertiesOf, withProperties } from "../../base/payload.js";
import type { Reader, Transaction } from "../store/store.js";
import type { SearchedTree } from "./indexer.js";
import type { TreeParts } from "./node-writer.js";
import type { Ref } from "./ref.js";
import { recordsOf } from "./tables.js";
import { TreeReader } from "./tree-reader.js";
import { TreeWriter } from "./tree-writer.js";

type Having<Method extends keyof CheckedConnector> = CheckedConnector &
  Required<Pick<CheckedConnector, Method>>;

export type ReadOnlyTree = Having<"locate" | "getMany" | "read"> & Pick<TreeReader, "heightOf" | "locateAll">;
export type WritableTree = ReadOnlyTree & Having<"write" | "isAtomic">;

/** Which tree: a workspace's own, or a draft in it. */
interface TreeAddress {
  readonly workspace: string;
  readonly draft?: Ref;
}

type Read = SearchedTree["read"];

export function readOnlyConnector(parts: TreeParts, address: TreeAddress, reader: Reader): ReadOnlyTree {
  const tree = readerOf(reader, address);
  return readMethods(parts, async (work) => work(tree), true);
}

/** It reads its own writes. Their binaries must be staged, or inline. */
export function boundConnector(
  parts: TreeParts,
  address: TreeAddress,
  transaction: Transaction,
): WritableTree {
  const writer = writerOf(parts, transaction, address);
  return Object.assign(
    readMethods(parts, async (work) => work(writer.tree), true),
    {
      isAtomic: () => Promise.resolve(true),
      write: (operations: readonly WriteOperation[], signal: AbortSignal) => writer.write(operations, signal),
    },
  );
}

/** Each call has a snapshot or a transaction of its own. */
export function freeConnector(parts: TreeParts, address: TreeAddress): WritableTree {
  const { store, binaries, indexers } = parts;
  const read: Read = (work) => store.read((snapshot) => work(readerOf(snapshot, address)));

  const search: CheckedConnector["search"] = async (request, signal) => {
    for (const indexer of indexers) {
      const result = await indexer.search?.({ workspace: address.workspace, read }, request, signal);
      if (result) return result;
    }
    return undefined;
  };

  return {
    // A served tree's listings are cached, and a node without children may get some.
    ...readMethods(parts, read, address.draft !== undefined),
    ...(indexers.some((indexer) => indexer.search !== undefined) && { search }),
    isAtomic: () => Promise.resolve(true),
    async write(operations, signal) {
      const staged: WriteOperation[] = [];
      for (const write of operations)
        staged.push(withProperties(write, await binaries.stage(propertiesOf(write), signal)));
      return store.transact((transaction) => writerOf(parts, transaction, address).write(staged, signal));
    },
  };
}

export function writerOf(
  parts: TreeParts,
  transaction: Transaction,
  { workspace, draft }: TreeAddress,
): TreeWriter {
  return new TreeWriter(parts, recordsOf(transaction, workspace), draft);
}

function readerOf(reader: Reader, { workspace, draft }: TreeAddress): TreeReader {
  return new TreeReader(recordsOf(reader, workspace), draft);
}

function readMethods({ binaries }: TreeParts, read: Read, marksLeaves: boolean): ReadOnlyTree {
  return {
    get: (path) => read((tree) => tree.get(path)),
    getMany: (paths) => read((tree) => tree.getMany(paths)),
    list: (path, page) => read((tree) => tree.list(path, page, marksLeaves || page.isUncached)),
    heightOf: (path) => read((tree) => tree.heightOf(path)),
    locate: (id) => read((tree) => tree.locate(id)),
    locateAll: (ids) => read((tree) => tree.locateAll(ids)),
    read: (path, property, range) =>
      read(async (tree) => {
        const value = propertyOf((await tree.get(path))?.properties ?? {}, property);
        return value instanceof Binary ? binaries.open(tree.reader, value, range) : undefined;
      }),
  };
}

import assert from "node:assert/strict";
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { CacheStatus } from "../../dist/proto/gen/graftway/v1/node.js";
import * as wire from "../../dist/proto/gen/graftway/v1/node_service.js";

export const { HIT, MISS } = CacheStatus;

function methodOf(name, Request) {
  const { path, responseDeserialize } = wire.NodeServiceService[name];
  const blank = Request.decode(Buffer.alloc(0));
  const encode = (fields) => Request.encode({ ...blank, ...fields }).finish();
  return { path, encode, decode: responseDeserialize };
}

export const GET = methodOf("getNode", wire.GetNodeRequest);
export const BATCH = methodOf("batchGetNodes", wire.BatchGetNodesRequest);
export const LIST = methodOf("listChildren", wire.ListChildrenRequest);
export const READ = methodOf("readBinary", wire.ReadBinaryRequest);
export const COMMIT = methodOf("commit", wire.CommitRequest);
export const WATCH = methodOf("watch", wire.WatchRequest);

/** Both of etcd's requests are a key in field 1, and `Put` has its value in field 2. */
function textFields(...texts) {
  const writer = new BinaryWriter();
  texts.forEach((text, i) => writer.tag(i + 1, WireType.LengthDelimited).string(text));
  return writer.finish();
}

export const ETCD = {
  range: { path: "/etcdserverpb.KV/Range", encode: textFields },
  put: { path: "/etcdserverpb.KV/Put", encode: textFields },
};

export const UNCACHED = { maxAge: { seconds: 0n, nanos: 0 } };

export const byPath = (value) => ({ target: { $case: "path", value } });
export const byKey = (value) => ({ target: { $case: "key", value } });

/** A check that a `GetNode` reply is the node at `paths[i]`, with its text, and came from where it should. */
export function isNodeAt(paths, texts, status) {
  return (reply, i) => {
    const { node, cache } = GET.decode(reply);
    assert.equal(node.path, paths[i]);
    assert.equal(node.properties.get("text").kind.value, texts[i]);
    if (status !== undefined) assert.equal(cache, status);
  };
}

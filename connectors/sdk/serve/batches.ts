// Write batches on the wire of ConnectorService, in both directions.

import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { parseSegment, printSegment } from "../../../model/segment.js";
import { mapProperties, type Properties } from "../../../model/value.js";
import { propertiesFromWire, propertiesToWire } from "../../../proto/convert/value.js";
import type * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import type { WriteOperation } from "../write.js";
import { pathFromWire } from "./documents.js";

export function propertiesOf(operation: WriteOperation): Properties {
  if (operation.op === "create") return operation.properties;
  return operation.op === "patch" ? operation.set : {};
}

/** The properties of an operation whose bytes arrive as a stream. */
export function uploadsOf(operation: WriteOperation): [property: string, binary: Binary][] {
  return Object.entries(propertiesOf(operation)).flatMap(([property, value]): [string, Binary][] =>
    value instanceof Binary && value.open && !value.data ? [[property, value]] : [],
  );
}

export function batchToWire(operations: readonly WriteOperation[]): wire.WriteBatch {
  return {
    operations: operations.map((operation) => ({
      path: operation.path.toString(),
      version: operation.op === "create" ? undefined : operation.version,
      kind: kindToWire(operation),
    })),
    uploads: operations.flatMap((each, operation) =>
      uploadsOf(each).map(([property]) => ({ operation, property })),
    ),
  };
}

function kindToWire(operation: WriteOperation): wire.SourceOperation["kind"] {
  switch (operation.op) {
    case "create": {
      const { type = "", mixins, properties, sibling = false, id = "" } = operation;
      const value = { type, mixins: [...mixins], properties: propertiesToWire(properties), sibling, id };
      return { $case: "create", value };
    }
    case "patch": {
      const { type = "", set, unset } = operation;
      const mixins = operation.mixins && { names: [...operation.mixins] };
      return { $case: "patch", value: { type, set: propertiesToWire(set), unset: [...unset], mixins } };
    }
    case "move":
      return { $case: "move", value: { to: operation.to.toString(), sibling: operation.sibling ?? false } };
    case "reorder":
      return { $case: "reorder", value: { before: operation.before ? printSegment(operation.before) : "" } };
    case "remove":
      return { $case: "remove", value: {} };
  }
}

export function batchFromWire(
  { operations, uploads }: wire.WriteBatch,
  fetch: (upload: wire.UploadRef) => AsyncIterable<Uint8Array>,
): WriteOperation[] {
  return operations.map((operation, place) => {
    const own = uploads.filter((upload) => upload.operation === place);

    return operationFromWire(operation, (properties) =>
      mapProperties(properties, (value, name) => {
        const upload = own.find(({ property }) => property === name);
        if (!upload || !(value instanceof Binary)) return value;

        const { size, sha256, sha1 } = value;
        return new Binary({ size, sha256, sha1, open: () => fetch(upload) });
      }),
    );
  });
}

function operationFromWire(
  { path: text, version, kind }: wire.SourceOperation,
  withUploads: (properties: Properties) => Properties,
): WriteOperation {
  const path = pathFromWire(text);
  switch (kind?.$case) {
    case "create": {
      const { type, mixins, sibling, id } = kind.value;
      const properties = withUploads(propertiesFromWire(kind.value.properties));
      return {
        op: "create",
        path,
        type: type || undefined,
        mixins,
        properties,
        sibling,
        id: id || undefined,
      };
    }
    case "patch": {
      const { type, unset, mixins } = kind.value;
      const set = withUploads(propertiesFromWire(kind.value.set));
      return { op: "patch", path, version, set, unset, type: type || undefined, mixins: mixins?.names };
    }
    case "move":
      return { op: "move", path, version, to: pathFromWire(kind.value.to), sibling: kind.value.sibling };
    case "reorder": {
      const before = kind.value.before ? parseSegment(kind.value.before) : undefined;
      return { op: "reorder", path, version, before };
    }
    case "remove":
      return { op: "remove", path, version };
    case undefined:
      throw new GraftwayError("invalid", `The operation on ${path} is of no known kind.`);
  }
}

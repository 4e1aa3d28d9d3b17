import { Metadata, status } from "@grpc/grpc-js";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { atOnce } from "../../model/async/steps.js";
import { ERROR_KINDS, GraftwayError } from "../../model/error.js";
import { BUILT_IN_NAMESPACES } from "../../model/name.js";
import { decodeCommitRequest, decodeCommitResponse } from "../../proto/convert/direct/commit-reader.js";
import { encodeCommitResponse } from "../../proto/convert/direct/commit-writer.js";
import { errorFromStatus, errorInfoOf, errorToStatus } from "../../proto/convert/error.js";
import { eventFromWire, eventToWire, kindsFromWire, kindsToWire } from "../../proto/convert/event.js";
import { targetFromWire } from "../../proto/convert/target.js";
import { Node } from "../../proto/gen/graftway/v1/node.js";
import {
  CommitRequest,
  CommitResponse,
  EventType,
  WatchResponse,
} from "../../proto/gen/graftway/v1/node_service.js";
import { Operation, OperationResult } from "../../proto/gen/graftway/v1/operation.js";
import { fields, maybe, operation, path, text, value, word, words } from "./arbitraries.js";
import { nodeFromWire, nodeToWire, operationToWire } from "./generated.js";

const travel = (codec, message) => codec.decode(codec.encode(message).finish());

function operationFromWire(message) {
  const request = { ...CommitRequest.decode(Buffer.alloc(0)), operations: [message] };
  return atOnce(decodeCommitRequest(Buffer.from(CommitRequest.encode(request).finish()))).operations[0];
}

const outcomeToWire = (outcome) => CommitResponse.decode(atOnce(encodeCommitResponse([outcome]))).results[0];
const outcomeFromWire = (result) =>
  decodeCommitResponse(Buffer.from(CommitResponse.encode({ results: [result] }).finish()))[0];

describe("messages", () => {
  it("carry every operation unchanged", () => {
    fc.assert(
      fc.property(operation, (sent) => {
        expect(operationFromWire(travel(Operation, operationToWire(sent)))).toEqual(sent);
      }),
      { numRuns: 300 },
    );
  });

  it("carry every node unchanged", () => {
    const facts = {
      key: word,
      path,
      name: text,
      parentKey: text,
      primaryType: word,
      mixinTypes: words,
      etag: text,
    };
    const node = fc.record({
      ...facts,
      properties: fields(value),
      omittedProperties: words,
      placeholder: fc.boolean(),
      leaf: fc.boolean(),
    });

    fc.assert(
      fc.property(node, (sent) => void expect(nodeFromWire(travel(Node, nodeToWire(sent)))).toEqual(sent)),
    );
  });

  it("carry every event unchanged", () => {
    const type = fc.constantFrom("ready", "created", "updated", "removed", "moved", "resync");
    fc.assert(
      fc.property(fc.record({ type, path, from: maybe(path), resumeToken: text }), (sent) => {
        expect(eventFromWire(travel(WatchResponse, eventToWire(sent)))).toEqual(sent);
      }),
    );
  });

  it("read an event of an unknown type as resync", () => {
    expect(eventFromWire({ type: 99, path: "/a", fromPath: "", resumeToken: "" }).type).toBe("resync");
  });

  it("tell all kinds of change from none", () => {
    expect(kindsFromWire([])).toBeUndefined();
    expect(kindsFromWire([EventType.READY])).toEqual([]);
    expect(kindsFromWire(kindsToWire(["moved", "created"]))).toEqual(["moved", "created"]);
    expect(() => kindsFromWire([EventType.UNSPECIFIED])).toThrow(/not a kind of event/);
  });

  it("give canonical paths, with registered namespaces contracted", () => {
    const target = { $case: "path", value: "//a/./b/../{http://www.jcp.org/jcr/1.0}content/" } as const;
    expect(String(targetFromWire(target, BUILT_IN_NAMESPACES))).toBe("/a/jcr:content");
  });

  it.each([
    [undefined, /operation is empty/],
    [{ $case: "remove", value: { etag: "", recursive: false } }, /set "path" or "key"/],
    [
      { $case: "remove", value: { etag: "", recursive: false, target: { $case: "path", value: "a" } } },
      /not absolute/,
    ],
    [
      { $case: "reorder", value: { etag: "", target: { $case: "key", value: "k" }, before: ".." } },
      /reserved/,
    ],
  ])("refuse the malformed operation %j", (kind, cause) => {
    expect(() => operationFromWire({ kind })).toThrow(cause);
  });
});

describe("errors", () => {
  it("keep their kind, message, reason and metadata, as a status and as an outcome", () => {
    const parts = [fc.constantFrom(...ERROR_KINDS), text, word, fields(text)] as const;
    fc.assert(
      fc.property(...parts, (kind, message, reason, metadata) => {
        const sent = new GraftwayError(kind, message, { reason, metadata });

        expect(errorFromStatus(errorToStatus(sent))).toEqual(sent);
        expect(outcomeFromWire(travel(OperationResult, outcomeToWire(sent)))).toEqual(sent);
      }),
    );
  });

  it.each([
    ["invalid", "INVALID_ARGUMENT"],
    ["not-found", "NOT_FOUND"],
    ["already-exists", "ALREADY_EXISTS"],
    ["refused", "FAILED_PRECONDITION"],
    ["conflict", "ABORTED"],
    ["unavailable", "UNAVAILABLE"],
    ["exhausted", "RESOURCE_EXHAUSTED"],
    ["forbidden", "PERMISSION_DENIED"],
  ] as const)("send %s as %s", (kind, code) => {
    expect(errorToStatus(new GraftwayError(kind, "No.")).code).toBe(status[code]);
  });

  it("fit in 8 KiB of trailers, keeping their start and their advice", () => {
    const metadata = { path: "界".repeat(9000), source: "docs" };
    const sent = errorToStatus(
      new GraftwayError("invalid", `Start ${"界".repeat(9000)} advice.`, { metadata }),
    );
    const [details] = sent.metadata.get("grpc-status-details-bin");

    expect(encodeURI(sent.details).length + details.toString("base64").length).toBeLessThan(7500);
    expect(errorFromStatus(sent).message).toMatch(/^Start .* advice\.$/);
    expect(errorFromStatus(sent).metadata).toEqual({ source: "docs" });
  });

  it("are read from a status whose details are broken", () => {
    const metadata = new Metadata();
    metadata.set("grpc-status-details-bin", Buffer.from([0x1a, 0x7f]));
    const received = { code: status.NOT_FOUND, details: "Gone.", metadata };

    expect(errorInfoOf(received)).toBeUndefined();
    expect(errorFromStatus(received)).toMatchObject({
      kind: "not-found",
      reason: "NOT_FOUND",
      message: "Gone.",
    });
  });
});

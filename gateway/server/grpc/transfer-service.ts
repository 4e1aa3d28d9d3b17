import { GraftwayError } from "../../../model/error.js";
import { targetFromWire } from "../../../proto/convert/target.js";
import { UUID_CLASHES, VIEWS } from "../../../proto/convert/transfer.js";
import { TransferServiceService as methods } from "../../../proto/gen/graftway/v1/transfer_service.js";
import type { Parts } from "../../app/gateway.js";
import { exportTree } from "../../features/transfer/export.js";
import { importFile } from "../../features/transfer/import/import.js";
import { bytesOf } from "./node-service.js";
import { clientStream, type Route, serverStream } from "./route.js";

const MAX_PATHS = 1000;
const MAX_FILE_NAME_LENGTH = 200;

export function transferService(parts: Parts): Route[] {
  return [
    clientStream(methods.import, async (requests, call) => {
      const first = await requests.next();
      const part = first.done ? undefined : first.value.part;
      if (part?.$case !== "header") throw new GraftwayError("invalid", "An import must begin with a header.");

      const { target, workspace, view, uuidClash, name, fileName, encoding, ...flags } = part.value;
      call.useWorkspace(workspace);
      const parent = targetFromWire(target, parts.namespaces());
      const imported = await importFile(parts, call, parent, bytesOf(requests), {
        ...flags,
        view: VIEWS.fromWire(view),
        uuidClash: UUID_CLASHES.fromWire(uuidClash) ?? "new",
        name: name || undefined,
        fileName: fileName.slice(-MAX_FILE_NAME_LENGTH) || undefined,
        encoding: encoding || undefined,
      });

      return {
        paths: imported.paths.slice(0, MAX_PATHS).map(String),
        view: VIEWS.toWire(imported.view),
        nodeCount: BigInt(imported.nodeCount),
        clashCount: BigInt(imported.clashCount),
        warnings: [...imported.warnings],
      };
    }),

    serverStream(methods.export, async function* ({ target, view, skipBinaries, depth }, call) {
      const path = targetFromWire(target, parts.namespaces());
      const options = { view: VIEWS.fromWire(view), skipBinaries, depth };
      for await (const data of exportTree(parts, call, path, options)) yield { data };
    }),
  ];
}

import { UUID_CLASHES, VIEWS } from "../../../proto/convert/transfer.js";
import {
  type ImportHeader,
  TransferServiceService as methods,
} from "../../../proto/gen/graftway/v1/transfer_service.js";
import { type ExportParts, exportTree } from "../../features/transfer/export.js";
import { importFile } from "../../features/transfer/import/import.js";
import type { ImportParts } from "../../features/transfer/import/running-import.js";
import { bytesOf, headerOf } from "./bytes.js";
import type { RequestDecoder } from "./request-decoder.js";
import { clientStream, type GrpcRoute, serverStream } from "./route.js";

const MAX_PATHS = 1000;
const MAX_FILE_NAME_LENGTH = 200;

export function transferService(parts: ImportParts & ExportParts, decode: RequestDecoder): GrpcRoute[] {
  return [
    clientStream(methods.import, async (requests, call) => {
      const header = await headerOf<ImportHeader>(requests, call, "An import");
      const { target, view, uuidClash, name, fileName, encoding, ...flags } = header;
      const imported = await importFile(parts, call, decode.target(target), bytesOf(requests), {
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
      const options = { view: VIEWS.fromWire(view), skipBinaries, depth };
      for await (const data of exportTree(parts, call, decode.target(target), options)) yield { data };
    }),
  ];
}

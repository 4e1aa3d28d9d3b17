import * as wire from "../../../proto/gen/graftway/v1/schema_service.js";
import type { BoundSchema, Schemas } from "../../features/validation/schemas.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, unary } from "./route.js";

const methods = wire.SchemaServiceService;

export function schemaService(schemas: Schemas, decode: RequestDecoder): GrpcRoute[] {
  return [
    unary(methods.bindSchema, async (request, call) => {
      const bound = await schemas.bind(call, {
        path: decode.path(request.path),
        text: request.schema,
        fileName: request.fileName || undefined,
        includes: [...request.includes].map(([name, text]) => ({ name, text })),
        files: request.files || undefined,
        depth: request.depth,
        skipExisting: request.skipExisting,
      });
      return { binding: boundToWire(bound, false) };
    }),

    unary(methods.unbindSchema, async ({ path, files }, call) => {
      await schemas.unbind(call, decode.path(path), files || undefined);
      return {};
    }),

    unary(methods.listSchemas, async ({ path }, call) => {
      const at = decode.optionalPath(path);
      return {
        bindings: (await schemas.list(call, at)).map((bound) => boundToWire(bound, at !== undefined)),
      };
    }),
  ];
}

function boundToWire({ path, binding }: BoundSchema, withSchema: boolean): wire.SchemaBinding {
  const { schema, files = "", depth } = binding.row;
  const kind = schema.kind === "json" ? wire.SchemaKind.JSON : wire.SchemaKind.XSD;
  return { path: path.toString(), kind, files, depth, schema: withSchema ? schema.text : "" };
}

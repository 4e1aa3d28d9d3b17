import type { Namespaces } from "../../../model/name.js";
import { pathFromWire } from "../../../proto/convert/target.js";
import * as wire from "../../../proto/gen/graftway/v1/schema_service.js";
import type { Bound, Schemas } from "../../features/validation/schemas.js";
import { type Route, unary } from "./route.js";

const methods = wire.SchemaServiceService;

interface ServiceParts {
  readonly schemas: Schemas;
  readonly namespaces: () => Namespaces;
}

export function schemaService({ schemas, namespaces }: ServiceParts): Route[] {
  return [
    unary(methods.bindSchema, async (request, call) => {
      const bound = await schemas.bind(call, {
        path: pathFromWire(request.path, namespaces()),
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
      await schemas.unbind(call, pathFromWire(path, namespaces()), files || undefined);
      return {};
    }),

    unary(methods.listSchemas, async ({ path }, call) => {
      const at = path ? pathFromWire(path, namespaces()) : undefined;
      return {
        bindings: (await schemas.list(call, at)).map((bound) => boundToWire(bound, at !== undefined)),
      };
    }),
  ];
}

function boundToWire({ path, binding }: Bound, withSchema: boolean): wire.SchemaBinding {
  const { schema, files = "", depth } = binding.row;
  const kind = schema.kind === "json" ? wire.SchemaKind.JSON : wire.SchemaKind.XSD;
  return { path: path.toString(), kind, files, depth, schema: withSchema ? schema.text : "" };
}

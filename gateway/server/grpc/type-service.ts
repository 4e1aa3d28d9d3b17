import { TypeServiceService as methods } from "../../../proto/gen/graftway/v1/type_service.js";
import type { Registration, Types } from "../../features/types/types.js";
import { type GrpcRoute, unary } from "./route.js";

export function typeService(types: Types): GrpcRoute[] {
  return [
    unary(methods.registerTypes, async ({ cnd, fileName }, call) => {
      const registrations = await types.register(call, cnd, fileName || undefined);
      const namesOf = (wanted: Registration["outcome"]): string[] =>
        registrations.filter(({ outcome }) => outcome === wanted).map(({ name }) => name);
      return { added: namesOf("added"), changed: namesOf("changed"), unchanged: namesOf("unchanged") };
    }),

    unary(methods.unregisterTypes, async ({ names }, call) => {
      await types.unregister(call, names);
      return {};
    }),

    unary(methods.listTypes, ({ names, includeBuiltIn }) => {
      const listed = types.list(names, includeBuiltIn);
      const outlines = listed.types.map(
        ({ definition: { name, supertypes, mixin, abstract }, isBuiltIn }) => ({
          name,
          supertypes: [...supertypes],
          mixin,
          abstract,
          builtIn: isBuiltIn,
        }),
      );
      return { types: outlines, cnd: listed.cnd };
    }),

    unary(methods.listNamespaces, () => ({ namespaces: types.namespaces() })),

    unary(methods.registerNamespace, async ({ prefix, uri }, call) => {
      await types.registerNamespace(call, { prefix, uri });
      return {};
    }),

    unary(methods.unregisterNamespace, async ({ prefix }, call) => {
      await types.unregisterNamespace(call, prefix);
      return {};
    }),
  ];
}

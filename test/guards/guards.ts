import { onTestFinished } from "vitest";
import { reference } from "../../model/scalar.js";
import { depthOf, idOf, jsonOf, nameOf } from "./content.js";
import {
  DANGLING_REFERENCE,
  FORBIDDEN,
  LOCKED,
  SCHEMA_VIOLATION,
  TOO_DEEP,
  TYPE_VIOLATION,
} from "./outcomes.js";
import type { Scene } from "./scene.js";
import { OWN_TREE, type SourceKind } from "./sources.js";
import { aliasOf } from "./world.js";
import { type Exception, never, passes, unsupported, type WriteRoute } from "./write-route.js";

/** Takes a guard away, or gives the options with which a write gets past it. */
type Lift = () => Promise<{ lockTokens: string[] } | void>;

export interface Guard {
  readonly name: string;
  /** The kind and reason of the refusal. */
  readonly refusal: string | RegExp;
  /** What becomes of a file whose output it stops, and what the message says. */
  readonly sequencing?: RegExp;
  /** The written node has a child. */
  readonly needsChild?: boolean;
  /** The written node has a strong reference to `scene.target`. */
  readonly needsTarget?: boolean;
  exception?(route: WriteRoute, source: SourceKind): Exception | undefined;
  impose(scene: Scene): Promise<Lift>;
}

/** The mixins that the guard of types puts on a box or its subject. */
export const CND = `
<guard = 'urn:guard'>
[guard:marked] mixin
[guard:wantsMarked] mixin + 'it.json' (guard:marked)
[guard:keeps] mixin + 'it.json' (nt:base) mandatory
[guard:protects] mixin + 'it.json' (nt:base) protected
[guard:frozen] mixin - state (string) < 'old' - jcr:data (binary) < '[0,15]'
`;

const MIXINS = {
  adds: { box: "guard:wantsMarked" },
  "adds a sibling": { subject: "guard:marked", box: "guard:wantsMarked" },
  replaces: { subject: "guard:marked", box: "guard:wantsMarked" },
  changes: { subject: "guard:frozen" },
  removes: { box: "guard:keeps" },
  reorders: { box: "guard:protects" },
  clones: { box: "guard:protects" },
};

const OLD_ONLY = { required: ["state"], properties: { state: { const: "old" } } };
const SAME_AS_ORIGINAL = passes("the new workspace is a copy of one that already stands under it");

const grant = (scene: Scene, role) => scene.world.change({ roles: { writer: role } });

/** `lockedOf` gives the path to lock. */
export function lockGuard(name, lockedOf, { deep }): Guard {
  return {
    name,
    refusal: LOCKED,
    sequencing: /WAITING: .*locked/,
    exception: ({ effect }) => (effect === "clones" ? passes("it only reads the locked nodes") : undefined),
    async impose(scene) {
      const { admin, route } = scene;
      const { token } = await admin.locks.acquire(lockedOf(scene), { deep });
      if (route.takesNoLockTokens) return () => admin.locks.release(token);
      return async () => ({ lockTokens: [token] });
    },
  };
}

/** `boundOf` gives the path to bind the schema to. */
export function schemaGuard(name, boundOf): Guard {
  return {
    name,
    refusal: SCHEMA_VIOLATION,
    sequencing: /FAILED: .*JSON Schema/,
    exception({ effect }) {
      if (effect === "clones") return SAME_AS_ORIGINAL;
      if (effect === "removes" || effect === "reorders") return passes("it puts no content under the schema");
    },
    async impose(scene) {
      const path = boundOf(scene);
      await scene.admin.schemas.bind(path, OLD_ONLY, { skipExisting: true });
      return () => scene.admin.schemas.unbind(path);
    },
  };
}

function referenceException({ carries }: WriteRoute, source: SourceKind) {
  if (carries !== "properties" && carries !== "subtree") return never("the route writes no property values");
  if (source !== OWN_TREE) return never("only the own tree checks references: see the test of that");
}

function depthGuard(name, more: Partial<Guard>): Guard {
  return {
    name,
    refusal: TOO_DEEP,
    sequencing: /FAILED: .*segments/,
    exception: ({ effect }) => (effect === "clones" ? SAME_AS_ORIGINAL : undefined),

    async impose({ world, box }) {
      await world.change({ limits: { pathDepth: depthOf(box) + (more.needsChild ? 1 : 0) } });
      return () => world.change({ limits: {} });
    },
    ...more,
  };
}

export const GUARDS: readonly Guard[] = [
  {
    name: "grant",
    refusal: FORBIDDEN,
    async impose(scene) {
      const { box, role, route } = scene;
      // A route that needs an admin is tried by one who is admin of the box alone.
      const lesser = route.needsAdmin ? { admin: [box] } : { write: role.write.filter((it) => it !== box) };
      await grant(scene, { read: ["/"], ...lesser });
      return () => grant(scene, role);
    },
  },

  lockGuard(
    "lock",
    ({ route, box, subject }) => (["changes", "replaces"].includes(route.effect) ? subject : box),
    { deep: false },
  ),
  lockGuard("deep lock taken through an alias", ({ box }) => aliasOf(box), { deep: true }),

  {
    name: "type",
    refusal: TYPE_VIOLATION,
    sequencing: /FAILED: .*guard:/,
    exception({ effect }) {
      if (effect === "clones") return SAME_AS_ORIGINAL;
      if (effect === "reorders") return passes("no type says anything of the order of children");
    },
    async impose(scene) {
      const mixins = Object.entries(MIXINS[scene.route.effect]).map(([node, mixin]) => [scene[node], mixin]);
      for (const [path, mixin] of mixins) await scene.admin.update(path, { addMixins: [mixin] });

      return async () => {
        for (const [path, mixin] of mixins.reverse())
          if (await scene.admin.find(path)) await scene.admin.update(path, { removeMixins: [mixin] });
      };
    },
  },

  schemaGuard("schema", ({ box }) => box),
  schemaGuard("schema bound through an alias", ({ box }) => aliasOf(box)),

  {
    name: "missing target",
    refusal: DANGLING_REFERENCE,
    sequencing: /(FAILED|WAITING): .*refer/,
    needsTarget: true,
    exception: referenceException,
    async impose({ admin, target }) {
      const id = idOf(await admin.get(target));
      await admin.remove(target);
      return async () => void (await admin.import("/own", jsonOf({}, { name: nameOf(target), id })));
    },
  },
  {
    name: "hidden target",
    refusal: DANGLING_REFERENCE,
    needsTarget: true,
    exception: referenceException,
    async impose(scene) {
      await grant(scene, { ...scene.role, read: [] });
      return () => grant(scene, scene.role);
    },
  },
  {
    name: "referrer",
    refusal: "refused STILL_REFERENCED",
    sequencing: /WAITING: .*refer/,
    exception({ effect }, source) {
      if (source !== OWN_TREE) return never("no strong reference leads into a source: see the test of that");
      if (effect !== "removes" && effect !== "replaces") return passes("it removes no node");
    },
    async impose({ admin, name, box, subject }) {
      const [oldChild, oldSubject] = [
        await admin.find(`${subject}/old-part.json`),
        await admin.find(subject),
      ];
      const { key } = oldChild ?? oldSubject ?? (await admin.get(box));
      const { path } = await admin.create(`/own/${name}-referrer`, { to: reference(key) });

      // A referrer that stayed would keep the output of a rule that has gone.
      onTestFinished(() => admin.update(path, { unset: ["to"] }));
      return async () => void (await admin.update(path, { unset: ["to"] }));
    },
  },

  {
    name: "read-only source",
    refusal: "refused READ_ONLY",
    exception: (_, source) => (source === OWN_TREE ? never("the own tree is always writable") : undefined),
    async impose(scene) {
      const { world, source } = scene;
      const kept = source.optionsToKeep && {
        options: source.optionsToKeep((await scene.snapshot()).folders),
      };
      const reopen = (writable) =>
        world.change({ sources: { [source.name]: { ...world.sources[source.name], ...kept, writable } } });

      await reopen(false);
      return () => reopen(true);
    },
  },

  depthGuard("depth", {}),
  depthGuard("depth of descendants", {
    needsChild: true,
    exception({ carries, door, effect, title }, { has }) {
      if (effect === "clones") return SAME_AS_ORIGINAL;

      if (carries !== "subtree") return never("the route brings no descendants");
      if (title === "move in" && !has.includes("any depth"))
        return passes("a move in this source stays on its level, so it takes nothing deeper");
      if (door === "Import" && !has.includes("atomic subtrees"))
        return unsupported("the source cannot write two nodes at once", "refused NOT_ATOMIC");
    },
  }),
];

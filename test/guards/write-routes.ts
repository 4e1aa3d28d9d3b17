import { fileWith, idOf, jsonOf, put } from "./content.js";
import { OWN_TREE_ROUTES } from "./own-tree-routes.js";
import { never, passes, PLACES_NOTHING, type WriteRoute } from "./write-route.js";

const SIBLINGS = { feature: "siblings", refusal: "already-exists ALREADY_EXISTS" } as const;
const ORDER = { feature: "order", refusal: "refused REFUSED" } as const;
/** A mounted source gives its own ids, so no id clashes there and the name is merely taken. */
const IDS = { feature: "own tree", refusal: "already-exists ALREADY_EXISTS" } as const;

const HOLDS_IT_ALREADY = {
  "hidden target": passes("the node held that reference before, in the same tree"),
  "missing target": never("the node that is taken holds the reference, which keeps its target"),
};

const create = ({ grpc }, path, { properties }, options) => grpc.create(path, properties, options);
const copy = ({ grpc }, from, { source, content, subject }, options) => {
  const allowPartial = content.children !== undefined && !source.has.includes("atomic subtrees");
  return grpc.copy(from, subject, { ...options, allowPartial });
};
/** A subtree starts a level above the subject where it can, so that the move takes its descendants deeper. */
const originOf = ({ source, side, content }) =>
  content.children && source.has.includes("any depth") ? `${side}-origin` : `${side}/it.json`;
const bytesOf = ({ content }) => content.properties["jcr:data"];
const fileOf = ({ content }, top = {}) => jsonOf(content, { name: "it.json", ...top });

const COMMITS: WriteRoute[] = [
  {
    title: "create",
    effect: "adds",
    carries: "properties",
    write: (caller, { subject, content }, options) => create(caller, subject, content, options),
  },
  {
    title: "create with parents",
    effect: "adds",
    carries: "properties",
    makesFolder: true,
    write: (caller, { subject, content }, options) =>
      create(caller, `${subject}/leaf.json`, content, { ...options, parents: true }),
  },
  {
    title: "create as a sibling",
    effect: "adds a sibling",
    carries: "properties",
    needs: SIBLINGS,
    write: (caller, { subject, content }, options) =>
      create(caller, subject, content, { ...options, sibling: true }),
  },
  {
    title: "create with allow_partial",
    effect: "adds",
    carries: "properties",
    write: (caller, { subject, content }, options) =>
      create(caller, subject, content, { ...options, allowPartial: true }),
  },
  {
    title: "update",
    except: PLACES_NOTHING,
    effect: "changes",
    carries: "properties",
    write: ({ grpc }, { subject, content }, options) =>
      grpc.update(subject, { set: content.properties }, options),
  },
  {
    title: "move in",
    effect: "adds",
    carries: "subtree",
    usesSide: true,
    except: HOLDS_IT_ALREADY,
    async prepare(scene) {
      await put(scene.admin, originOf(scene), scene.content);
      scene.role.write.push(originOf(scene));
    },
    write: ({ grpc }, scene, options) => grpc.move(originOf(scene), scene.subject, options),
  },
  {
    title: "move away",
    effect: "removes",
    usesSide: true,
    except: { referrer: passes("a reference follows its target") },
    write: ({ grpc }, { side, subject }, options) => grpc.move(subject, `${side}/it.json`, options),
  },
  {
    title: "reorder",
    except: PLACES_NOTHING,
    effect: "reorders",
    needs: ORDER,
    prepare: ({ admin, box, old }) => put(admin, `${box}/last.json`, old),
    write: ({ grpc }, { subject }, options) => grpc.reorder(subject, undefined, options),
  },
  {
    title: "remove",
    except: PLACES_NOTHING,
    effect: "removes",
    write: ({ grpc }, { subject }, options) => grpc.remove(subject, { ...options, recursive: true }),
  },
  {
    title: "copy from the own tree",
    effect: "adds",
    carries: "subtree",
    except: HOLDS_IT_ALREADY,
    prepare: ({ admin, stock, content }) => put(admin, stock, content),
    write: (caller, scene, options) => copy(caller, scene.stock, scene, options),
  },
  {
    title: "copy from a mounted source",
    effect: "adds",
    carries: "subtree",
    async prepare(scene) {
      const original = `/spare/${scene.name}-stock`;
      await put(scene.admin, original, scene.content);
      scene.role.write.push(original);
    },
    write: (caller, scene, options) => copy(caller, `/spare/${scene.name}-stock`, scene, options),
  },
].map((route) => ({ ...route, door: "Commit" }));

const UPLOADS: WriteRoute[] = [
  {
    title: "upload of a new file",
    effect: "adds",
    write: ({ grpc }, scene, options) => grpc.write(scene.subject, bytesOf(scene), options),
  },
  {
    title: "upload over a file",
    effect: "changes",
    write: ({ grpc }, scene, options) => grpc.write(scene.subject, bytesOf(scene), options),
  },
  {
    title: "upload that appends",
    effect: "changes",
    makesOldNode: true,
    prepare: (scene) => put(scene.admin, scene.subject, fileWith(bytesOf(scene).subarray(0, 9))),
    write: ({ grpc }, scene, options) =>
      grpc.write(scene.subject, bytesOf(scene).subarray(9), { ...options, append: true }),
  },
].map((route) => ({ ...route, door: "WriteBinary", carries: "bytes" }));

/** The file goes to `side`, so that only its id leads to the guarded subject. */
const importingClash = (uuidClash) => async (caller, scene, options) => {
  const id = idOf(await scene.admin.get(scene.subject));
  const isOwn = scene.source.has.includes("own tree");
  const file = isOwn ? fileOf(scene, { id }) : fileOf(scene);
  return caller.grpc.import(isOwn ? scene.side : scene.box, file, { ...options, uuidClash });
};

const IMPORTS: WriteRoute[] = [
  {
    title: "import",
    effect: "adds",
    write: ({ grpc }, scene, options) => grpc.import(scene.box, fileOf(scene), options),
  },
  {
    title: "import that replaces by id",
    effect: "replaces",
    needs: IDS,
    usesSide: true,
    write: importingClash("replace"),
  },
  {
    title: "import that removes by id",
    effect: "removes",
    needs: IDS,
    usesSide: true,
    write: importingClash("remove"),
  },
].map((route) => ({ ...route, door: "Import", carries: "subtree" }));

/** Every way in which nodes get written. To try one, call `stage` and then `write`, both in cell.ts. */
export const WRITE_ROUTES: readonly WriteRoute[] = [...COMMITS, ...UPLOADS, ...IMPORTS, ...OWN_TREE_ROUTES];

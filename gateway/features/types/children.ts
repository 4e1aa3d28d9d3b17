import type { CreateWrite } from "../../../connectors/sdk/write.js";
import { quote } from "../../../model/error.js";
import { DATA, FILE, FOLDER, UNSTRUCTURED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";
import type { SessionReader } from "../../tree/commit/session.js";
import { type EffectiveType, groupsOf, type InheritedChild, type Typed } from "./effective-type.js";
import type { TypeSet } from "./type-set.js";
import { someOf, violation } from "./violation.js";

/** The type of a child for which none is given. */
export function defaultTypeOf(
  types: TypeSet,
  parent: Typed,
  write: CreateWrite,
  isOnTheWay: boolean,
): string {
  const above = types.effective(parent);
  const definitions = above.childrenNamed(write.path.name);
  const candidates = [
    ...(Object.hasOwn(write.properties, DATA) ? [FILE] : []),
    ...(isOnTheWay && parent.type === FOLDER ? [FOLDER] : []),
    ...definitions.flatMap(({ defaultType }) => defaultType ?? []),
    ...(Object.hasOwn(write.properties, DATA) ? ["nt:resource"] : []),
    UNSTRUCTURED,
    FOLDER,
  ];

  const isAllowed = (type: string): boolean =>
    definitions.some((definition) => fits(types.effective({ type, mixins: write.mixins }), definition));
  return candidates.find(isAllowed) ?? UNSTRUCTURED;
}

/** Whether a parent takes a child of this type, under the last name and index of `path`. */
export function checkChild(parent: EffectiveType, child: EffectiveType, path: Path): void {
  if (parent.takesAnyChild) return;

  const { name } = path;
  const definitions = parent.childrenNamed(name);
  if (definitions.length === 0) {
    const names = parent.children.map((definition) => definition.name);
    const allowed = names.length > 0 ? `only children named ${someOf(names, " or ")}` : "no children";
    throw violation(path, "child", name, `cannot be there: its parent, a ${parent.label}, takes ${allowed}.`);
  }

  for (const group of groupsOf(definitions)) {
    const fitting = group.filter((definition) => fits(child, definition));
    if (fitting.length === 0) {
      const wanted = new Set(group.map(({ requiredTypes }) => requiredTypes.join(" and ")));
      const text = `cannot be a ${child.label}: its parent, a ${parent.label}, requires ${[...wanted].join(" or ")}.`;
      throw violation(path, "child", name, text);
    }
    if (path.index > 1 && !fitting.some(({ sameNameSiblings }) => sameNameSiblings)) {
      const text = `cannot be there: its parent, a ${parent.label}, takes only one child named ${quote(name)}.`;
      throw violation(path, "same-name-sibling", name, text);
    }
  }
}

export function refuseProtectedChild(parent: EffectiveType, path: Path): void {
  const definitions = parent.childrenNamed(path.name);
  if (definitions.length === 0 || !definitions.every((definition) => definition.protected)) return;

  const text = `cannot be added, moved or removed: its parent, a ${parent.label}, protects it.`;
  throw violation(path, "protected", path.name, text);
}

/** The creates of the auto-created children that a node lacks. */
export async function missingChildren(
  types: TypeSet,
  session: SessionReader,
  { path, document }: SourceNode,
): Promise<CreateWrite[]> {
  const writes = new Map<string, CreateWrite>();
  for (const { name, autoCreated, defaultType } of types.effective(document).children) {
    if (!autoCreated || writes.has(name) || (await session.get(path.child(name)))) continue;
    writes.set(name, { op: "create", path: path.child(name), type: defaultType, mixins: [], properties: {} });
  }
  return [...writes.values()];
}

function fits(child: EffectiveType, { requiredTypes }: InheritedChild): boolean {
  return requiredTypes.every((type) => child.isA(type));
}

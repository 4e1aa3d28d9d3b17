import { randomUUID } from "node:crypto";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { CreateWrite, PatchWrite } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { quote } from "../../../model/error.js";
import { DATA, LAST_MODIFIED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { patchProperties, type Properties, propertyOf, sameValue, type Value } from "../../../model/value.js";
import { UUID } from "../../base/references.js";
import { newId } from "../../storage/repository/ref.js";
import { digest } from "../../storage/store/keys.js";
import type { EffectiveType, InheritedProperty, Typed } from "./effective-type.js";
import { convertExactly } from "./exact.js";
import { fitProperty } from "./properties.js";
import type { TypeSet } from "./type-set.js";
import { violation } from "./violation.js";

const ETAG = "jcr:etag";
const MODIFIED_BY = "jcr:lastModifiedBy";
const REFERENCEABLE = "mix:referenceable";

/** A node has these as its type and mixins, never among its properties. */
export const INTRINSIC = new Set(["jcr:primaryType", "jcr:mixinTypes"]);

export interface FillContext {
  readonly types: TypeSet;
  /** For messages. */
  readonly path: Path;
  readonly user: string;
  readonly now: number;
  readonly mayWriteProtected: boolean;
}

type NewContent = Pick<CreateWrite, "id" | "properties">;

/** A new node with its values converted and its auto-created properties. */
export function fillCreate(node: Typed, given: NewContent, filling: FillContext): NewContent {
  const type = filling.types.effective(node);
  const names = Object.keys(given.properties);
  if (!filling.mayWriteProtected) refuseProtected(type, names, filling.path);

  const changes = new Map<string, Value>();
  for (const name of names) {
    const value = given.properties[name] ?? null;
    const fitted = INTRINSIC.has(name) ? value : fitProperty(type, name, value);
    if (!Object.is(fitted, value)) changes.set(name, fitted);
  }
  for (const definition of type.properties) {
    if (!Object.hasOwn(given.properties, definition.name)) autoCreate(changes, definition, filling);
  }
  if (type.isA("mix:etag")) changes.set(ETAG, etagOf(given.properties));

  const id = type.isA(REFERENCEABLE) ? (given.id ?? newId(filling.now)) : given.id;
  if (id !== undefined && type.isA(REFERENCEABLE)) changes.set(UUID, id);
  if (changes.size === 0) return given;
  return { id, properties: patchProperties(given.properties, Object.fromEntries(changes), []) };
}

/** A copy's properties, without those that the gateway maintains, such as the original's id and creation time. */
export function withoutBookkeeping(types: TypeSet, node: Typed, properties: Properties): Properties {
  const isKept = ({
    name,
    protected: isProtected,
    autoCreated,
    mandatory,
    declaredBy,
  }: InheritedProperty): boolean =>
    !types.isBuiltIn(declaredBy) || (name !== MODIFIED_BY && !(isProtected && (autoCreated || !mandatory)));
  const noted = types.effective(node).properties.filter((definition) => !isKept(definition));
  const names = noted.map(({ name }) => name).filter((name) => Object.hasOwn(properties, name));
  return names.length > 0 ? patchProperties(properties, {}, names) : properties;
}

/** A patch with its values converted, and with what follows from a new type or mixin. */
export function fillPatch(write: PatchWrite, before: CheckedDocument, filling: FillContext): PatchWrite {
  const { types, path, now, user } = filling;
  const was = types.effective(before);
  const type = types.effective({ type: write.type ?? before.type, mixins: write.mixins ?? before.mixins });
  const isRetyped = type.label !== was.label;

  const gone = new Set(write.unset);
  const valueAfter = (name: string): Value | undefined =>
    gone.has(name)
      ? undefined
      : propertyOf(Object.hasOwn(write.set, name) ? write.set : before.properties, name);
  const patched = (): Properties => patchProperties(before.properties, write.set, write.unset);

  const changed = [...Object.keys(write.set), ...gone].filter(
    (name) => !sameValue(propertyOf(before.properties, name), valueAfter(name)),
  );
  if (!filling.mayWriteProtected) refuseProtected(type, changed, path);

  // Only a new type concerns the properties that the patch does not name, and a node may have very many.
  const properties = new Map(Object.entries(isRetyped ? patched() : write.set));
  for (const [name, value] of properties) properties.set(name, fitProperty(type, name, value));
  if (isRetyped) changeType(properties, was, type, filling);

  // A file's time is that of its bytes.
  const isModified = valueAfter(DATA) === undefined ? changed.length > 0 : Object.hasOwn(write.set, DATA);
  if (isModified && type.isA("mix:lastModified") && !filling.mayWriteProtected) {
    if (!changed.includes(LAST_MODIFIED)) properties.set(LAST_MODIFIED, new Date(now));
    if (!changed.includes(MODIFIED_BY)) properties.set(MODIFIED_BY, user);
  }
  if (type.isA("mix:etag")) properties.set(ETAG, etagOf(patched()));
  if (type.isA(REFERENCEABLE)) {
    const kept = isRetyped ? undefined : valueAfter(UUID);
    properties.set(UUID, before.id ?? properties.get(UUID) ?? kept ?? randomUUID());
  }

  const isSet = ([name, value]: [string, Value]): boolean =>
    Object.hasOwn(write.set, name) || !sameValue(value, propertyOf(before.properties, name));
  const unset = [...write.unset, ...(isRetyped ? Object.keys(before.properties) : [])].filter(
    (name) => !properties.has(name),
  );
  return { ...write, set: Object.fromEntries([...properties].filter(isSet)), unset: [...new Set(unset)] };
}

/** Removes the protected properties of types that are dropped, and auto-creates those of types that are added. */
function changeType(
  properties: Map<string, Value>,
  was: EffectiveType,
  type: EffectiveType,
  filling: FillContext,
): void {
  const isLost = ({ name, declaredBy }: InheritedProperty): boolean =>
    !type.isA(declaredBy) && !type.properties.some((definition) => definition.name === name);
  for (const definition of was.properties.filter(isLost)) {
    const isNoted = definition.autoCreated && filling.types.isBuiltIn(definition.declaredBy);
    if (definition.protected || isNoted) properties.delete(definition.name);
  }

  for (const definition of type.properties.filter(({ declaredBy }) => !was.isA(declaredBy))) {
    // Otherwise a client could set a protected value first, and add the type that protects it afterwards.
    if (definition.protected && !filling.mayWriteProtected) properties.delete(definition.name);
    autoCreate(properties, definition, filling);
  }
}

/** As in ModeShape, a mandatory property with a default gets it too. */
function autoCreate(
  properties: Map<string, Value>,
  definition: InheritedProperty,
  filling: FillContext,
): void {
  const { name, autoCreated, mandatory } = definition;
  if (!(autoCreated || mandatory) || properties.has(name)) return;

  const value = defaultOf(definition) ?? (autoCreated ? generated(name, filling) : undefined);
  if (value !== undefined) properties.set(name, value);
}

function defaultOf({ defaults, type, multiple }: InheritedProperty): Value | undefined {
  const values = defaults.map((text) => convertExactly(text, type) ?? text);
  return multiple && values.length > 0 ? values : values[0];
}

function generated(name: string, { now, user }: FillContext): Value | undefined {
  if (name === "jcr:created" || name === LAST_MODIFIED) return new Date(now);
  return name === "jcr:createdBy" || name === MODIFIED_BY ? user : undefined;
}

function etagOf(properties: Properties): string {
  const binaries = Object.keys(properties)
    .sort()
    .flatMap((name) => [properties[name]].flat().filter((value) => value instanceof Binary));
  const marks = binaries.map(({ sha256, data, size }) =>
    data ? Buffer.from(data).toString("base64") : (sha256 ?? size ?? randomUUID()),
  );
  return digest(marks.join());
}

function refuseProtected(type: EffectiveType, names: readonly string[], path: Path): void {
  for (const name of names) {
    const guard = type.propertiesNamed(name).find((definition) => definition.protected);
    if (!guard) continue;

    const advice = INTRINSIC.has(name) ? "Give the type and the mixins by themselves." : "Leave it out.";
    const text = `cannot have ${quote(name)} written: ${guard.declaredBy} protects it. ${advice}`;
    throw violation(path, "protected", name, text);
  }
}

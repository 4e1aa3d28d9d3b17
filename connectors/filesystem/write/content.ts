import { Binary } from "../../../model/binary.js";
import { quote } from "../../../model/error.js";
import { DATA, FILE, FOLDER, LAST_MODIFIED } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Properties, propertyOf } from "../../../model/value.js";
import type { CreateWrite, PatchWrite } from "../../sdk/write.js";
import { cannot } from "../errors.js";
import type { Kind } from "../filter.js";

/** All that a file stores. A folder stores nothing. */
export const FILE_PROPERTIES: readonly string[] = [DATA, LAST_MODIFIED];

export interface Content {
  readonly data?: Binary;
  readonly modified?: Date;
}

export function kindToCreate({ path, type, properties }: CreateWrite): Kind {
  if (type === undefined) return Object.hasOwn(properties, DATA) ? "file" : "folder";
  if (type === FILE) return "file";
  if (type === FOLDER) return "folder";
  throw cannot("refused", "create", path, `this source holds ${FILE} and ${FOLDER}, not ${quote(type)}`);
}

/** What an operation asks to store. It refuses the rest, rather than drop it. */
export function contentOf(operation: CreateWrite | PatchWrite, kind: Kind): Content {
  const { path, type, mixins = [] } = operation;
  const properties = operation.op === "create" ? operation.properties : operation.set;
  const unset = operation.op === "create" ? [] : operation.unset;
  const held = kind === "file" ? FILE_PROPERTIES : [];
  const refuse = (fault: string): Error => cannot("refused", "write", path, `a ${kind} ${fault}`);

  if (type !== undefined && type !== (kind === "file" ? FILE : FOLDER))
    throw refuse("cannot change its type");
  if (mixins.length > 0) throw refuse("cannot store mixins");

  const foreign = Object.keys(properties).find((name) => !held.includes(name));
  if (foreign !== undefined) throw refuse(`cannot store the property ${quote(foreign)}`);

  const required = unset.find((name) => held.includes(name));
  if (required !== undefined) throw refuse(`always has ${required}. Set it to another value instead`);

  return { data: dataOf(properties, path), modified: modifiedOf(properties, path) };
}

function dataOf(properties: Properties, path: Path): Binary | undefined {
  const data = propertyOf(properties, DATA);
  if (data === undefined || data instanceof Binary) return data;
  if (typeof data === "string") return new Binary({ data: Buffer.from(data) });
  throw cannot("invalid", "write", path, `${DATA} must be a binary or a string`);
}

function modifiedOf(properties: Properties, path: Path): Date | undefined {
  const modified = propertyOf(properties, LAST_MODIFIED);
  if (modified === undefined || modified instanceof Date) return modified;
  throw cannot("invalid", "write", path, `${LAST_MODIFIED} must be a date`);
}

import { printName } from "../../../model/query/print.js";
import { readAll } from "../store/scan.js";
import { type Reader, table } from "../store/store.js";
import type { FieldIndex } from "./entries.js";

export const MAX_INDEXES = 64;

export interface DeclaredIndex extends FieldIndex {
  readonly field: { readonly kind: "property"; readonly names: readonly string[] };
  /** Commits keep it up from the start, but queries use it only once the older nodes are in it too. */
  readonly isReady: boolean;
}

/** By id. */
export const DEFINITIONS = table<DeclaredIndex>("index.definitions");

export async function readDefinitions(reader: Reader): Promise<DeclaredIndex[]> {
  return (await readAll(reader, DEFINITIONS)).map(({ row }) => row);
}

export function printProperty(names: readonly string[]): string {
  return names.map(printName).join(".");
}

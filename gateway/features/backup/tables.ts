import { COMMITS, STATE } from "../../sources/changes/journal.js";
import { FENCE } from "../../storage/store/fence.js";
import { LEASES } from "../../storage/store/lease.js";

/**
 * Leases belong to running processes. History belongs to one store: in a restored one, clients could hold resume
 * tokens for commits that were made after the backup.
 */
const LEFT_BEHIND = new Set([LEASES.name, COMMITS.name, STATE.name, FENCE.name]);

/** Every other table is copied, so that a new one cannot be forgotten. */
export function isBackedUp(table: string): boolean {
  return !LEFT_BEHIND.has(table);
}

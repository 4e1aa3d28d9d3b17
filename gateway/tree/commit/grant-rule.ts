import { GraftwayError, quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { type Call, requirePermission } from "../../base/call.js";
import type { Place } from "../federation/mount-table.js";
import type { CommitRule } from "./rule.js";

/** Holds writes to the caller's grants, at the paths where nodes really end up. */
export const grantRule: CommitRule = {
  check(effects, { call }) {
    const mayWrite = ({ path }: Place): boolean => call.caller.may("write", call.workspace, path);

    for (const { along, place, to } of effects) {
      if (along === "shifted-sibling" && !(mayWrite(place) && mayWrite(to)))
        throw shiftRefused(call, to.path);
      if (!mayWrite(to)) requirePermission(call, "write", to.path);
    }
  },

  // A grant covers all below its path.
  ignores: (along, { place }, { call }) =>
    along !== "shifted-sibling" || call.caller.may("write", call.workspace, place.path.ancestor(1)),
};

function shiftRefused(call: Call, path: Path): GraftwayError {
  const parent = path.ancestor(1);
  call.notePermissionCheck?.(call.workspace, parent, false);
  const change = `That would change the index of another node named ${quote(path.name)}`;
  return new GraftwayError(
    "forbidden",
    `${change}, and ${call.caller.name} has no write access to ${parent}.`,
  );
}

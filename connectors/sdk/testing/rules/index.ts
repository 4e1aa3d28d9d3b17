import type { Rule } from "../rule.js";
import { BATCH_RULES } from "./batches.js";
import { BYTE_RULES } from "./bytes.js";
import { MOVE_RULES } from "./moves.js";
import { PAGING_RULES } from "./paging.js";
import { READ_RULES } from "./reading.js";
import { SEARCH_RULES } from "./searching.js";
import { UPLOAD_RULES } from "./uploads.js";
import { VALUE_RULES } from "./values.js";
import { VERSION_RULES } from "./versions.js";
import { WATCH_RULES } from "./watching.js";
import { WRITE_RULES } from "./writing.js";

/** In the order in which they run: the plainest first, since their faults explain the later ones. */
export const RULES: readonly Rule[] = [
  ...READ_RULES,
  ...PAGING_RULES,
  ...BYTE_RULES,
  ...WRITE_RULES,
  ...VALUE_RULES,
  ...MOVE_RULES,
  ...VERSION_RULES,
  ...BATCH_RULES,
  ...UPLOAD_RULES,
  ...SEARCH_RULES,
  ...WATCH_RULES,
];

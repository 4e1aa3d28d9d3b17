import { isMap, isNode, isScalar, isSeq } from "yaml";
import { GraftwayError, quote, redact } from "../../../model/error.js";
import { escapeControls } from "../../../model/text/controls.js";
import { type NamedText, positionAt } from "../../../model/text/position.js";
import { yamlSyntax } from "../../../model/text/yaml.js";

/** Keys and list indexes, from the top of the configuration. */
export type KeyPath = readonly PropertyKey[];

export interface ConfigFault {
  readonly path: KeyPath;
  readonly message: string;
}

const MAX_FAULTS_SHOWN = 50;

/** Such as `sources.docs.cache` or `projections[2].alias`. */
function printKeyPath(path: KeyPath): string {
  const steps = path.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    // Without a space after the colon, YAML reads `password:secret` as one key.
    const key = String(step).replace(/([:=]).+/s, "$1…");
    return /^[\p{L}\p{N}_$-]+$/u.test(key) ? `.${key}` : `[${quote(key)}]`;
  });
  return steps.join("").replace(/^\./, "");
}

/** One error with a line for each fault, in the order of the file if there is one. */
export function configError(faults: readonly ConfigFault[], file?: NamedText): GraftwayError {
  const syntax = file && yamlSyntax(file.text)[0]?.contents;
  const placed = faults.map((fault) => ({ ...fault, offset: offsetOf(syntax, fault.path) }));
  placed.sort((a, b) => a.offset - b.offset);

  const lines = placed.slice(0, MAX_FAULTS_SHOWN).map(({ path, message, offset }) => {
    const text = redact(path.length === 0 ? message : `${printKeyPath(path)}: ${message}`);
    if (!file) return text;

    const { line, column } = positionAt(file.text, offset);
    return `${file.fileName}:${line}:${column}: ${text}`;
  });
  if (faults.length > lines.length) lines.push(`… and ${faults.length - lines.length} more.`);
  if (faults.length > 1) lines.unshift(`The configuration has ${faults.length} faults:`);

  return new GraftwayError("invalid", lines.map(escapeControls).join("\n  "), { reason: "CONFIGURATION" });
}

/** Where the last key of a path is written; for a key that is missing, the nearest one above it. */
function offsetOf(root: unknown, path: KeyPath): number {
  let node = root;
  let place = root;
  for (const step of path) {
    if (isSeq(node) && typeof step === "number") {
      place = node = node.items[step];
      continue;
    }

    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.source === step) : undefined;
    if (!pair) break;
    place = pair.key;
    node = pair.value;
  }
  return isNode(place) ? (place.range?.[0] ?? 0) : 0;
}

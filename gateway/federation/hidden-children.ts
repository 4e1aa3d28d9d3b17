import type { Logger } from "pino";
import { LOCAL } from "../../model/key.js";
import type { Federation } from "./federation.js";

/**
 * Logs each configured projection that covers a node of another source. It is not refused, as a client's would be:
 * that source may be down or slow, and whether the gateway starts must not depend on it.
 */
export async function warnOfHiddenChildren(federation: Federation, log: Logger): Promise<void> {
  for (const { workspace, path } of federation.configured) {
    if (!federation.hasWorkspace(workspace)) continue;

    const { mount, sourcePath } = federation.mountsOf(workspace).place(path.ancestor(1));
    const { source } = mount;
    if (source.name === LOCAL) continue;

    const covered = sourcePath.child(path.name);
    const found = source.call(source.closing, (connector, signal) => connector.get(covered, signal));
    if (await found.catch(() => undefined)) {
      log.warn(
        `The projection at ${path} hides ${source.name}:${covered}. Give it another alias to show both.`,
      );
    }
  }
}

import { spawnSync } from "node:child_process";

const TOOLS = {
  taskset: { probe: "--version", install: "apt install util-linux" },
  h2load: { probe: "--version", install: "apt install nghttp2-client" },
  etcd: { probe: "--version", install: "apt install etcd-server" },
  rclone: { probe: "version", install: "apt install rclone" },
};

/** A sentence for each of these programs that does not run here. */
export function missingTools(names) {
  return names
    .filter((name) => spawnSync(name, [TOOLS[name].probe]).status !== 0)
    .map((name) => `${name} is not on the PATH (Debian and Ubuntu: ${TOOLS[name].install}).`);
}

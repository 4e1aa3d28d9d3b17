// Cleans up after a test process, however it ends: its input closes even when that process is killed.
// Each line of input lists the ids of the servers that are running now.
import { rmSync } from "node:fs";
import { createInterface } from "node:readline";

let running = [];
for await (const line of createInterface({ input: process.stdin })) running = JSON.parse(line);

for (const pid of running) {
  try {
    process.kill(pid, "SIGKILL");
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}
rmSync(process.argv[2], { recursive: true, force: true, maxRetries: 20 });

import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

const MICROSECONDS_PER_TICK = 10_000;

function statusOf(pid, field) {
  return new RegExp(`^${field}:\\s*(\\S+)`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
}

/** Gives the servers one core, and moves this process to the rest. Load generators and mongod inherit those. */
export function divideCores() {
  const [server, ...rest] = statusOf("self", "Cpus_allowed_list")
    .split(",")
    .flatMap((span) => {
      const [first, last = first] = span.split("-").map(Number);
      return Array.from({ length: last - first + 1 }, (_, i) => first + i);
    });
  if (rest.length === 0) throw new Error("The benchmarks need two cores: one to serve and one for the load.");

  execFileSync("taskset", ["--all-tasks", "--cpu-list", "--pid", rest.join(), String(process.pid)]);
  return { server: String(server), load: rest.join(), all: [server, ...rest].join() };
}

/** Microseconds of processor time, of all its threads. */
export function cpuTimeOf({ pid }) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1).split(" ").slice(11);
  return (Number(user) + Number(system)) * MICROSECONDS_PER_TICK;
}

/** Resident bytes, less mapped files such as the store's, which the system takes back when it needs to. */
export function memoryOf({ pid }) {
  return 1024 * Number(statusOf(pid, "RssAnon"));
}

export function descriptorsOf({ pid }) {
  return readdirSync(`/proc/${pid}/fd`).length;
}

/** Runs `work`, and gives what `read` said at each interval and at the end. */
export async function sampleDuring(read, interval, work) {
  const samples = [];
  const timer = setInterval(() => samples.push(read()), interval);
  try {
    await work();
  } finally {
    clearInterval(timer);
  }
  return [...samples, read()];
}

export async function whileStopped({ pid }, work) {
  process.kill(pid, "SIGSTOP");
  try {
    return await work();
  } finally {
    process.kill(pid, "SIGCONT");
  }
}

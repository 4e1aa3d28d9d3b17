import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import type { InputFile } from "../../../../connectors/sdk/sequencer.js";
import { decodeText } from "../../../../model/text/decode.js";
import { decodingOf } from "../formats/encoding.js";
import { loadSequencer } from "../registry.js";
import type { JobResult, SequencerJob } from "../run/job.js";
import { writeSpool } from "./spool-writer.js";

const MAX_MESSAGE_LENGTH = 1000;
const MAX_WARNINGS = 20;

/** Does a job on the calling thread. Time and memory are for the caller to limit. */
export async function sequenceFile(job: SequencerJob, onProgress?: () => void): Promise<JobResult> {
  const warnings = new Set<string>();
  const file: InputFile = {
    name: job.name,
    size: job.size,
    localPath: job.inputPath,
    maxUnpackedSize: job.limits.unpackedSize,
    warn(message) {
      if (warnings.size < MAX_WARNINGS) warnings.add(shorten(message));
    },
    bytes: () => readFile(job.inputPath),
    stream: () => createReadStream(job.inputPath),
    text: async (encoding) => (await decodeText(await file.bytes(), decodingOf(file, encoding))).text,
  };

  const { definition } = await loadSequencer(job.module, process.cwd());
  const output = await definition.sequence(file, job.options);
  const nodes = await writeSpool(output, job.outputPath, job.limits.nodes, onProgress);
  return { nodes, warnings: [...warnings] };
}

export function shorten(message: string): string {
  const short = message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, MAX_MESSAGE_LENGTH)}…` : message;
  return short.toWellFormed();
}

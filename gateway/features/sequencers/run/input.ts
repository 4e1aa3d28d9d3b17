import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import type { InputFile } from "../../../../connectors/sdk/sequencer.js";
import { decodeText } from "../../../../model/text/decode.js";
import { decodingOf } from "../formats/encoding.js";
import type { Job } from "./job.js";

export function openInput(job: Job, warn: InputFile["warn"]): InputFile {
  const file: InputFile = {
    name: job.name,
    size: job.size,
    localPath: job.inputPath,
    maxUnpackedSize: job.limits.unpackedSize,
    warn,
    bytes: () => readFile(job.inputPath),
    stream: () => createReadStream(job.inputPath),
    async text(encoding) {
      const { text } = await decodeText(await file.bytes(), decodingOf(file, encoding));
      return text;
    },
  };
  return file;
}

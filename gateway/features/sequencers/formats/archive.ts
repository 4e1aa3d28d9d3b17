import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import type { Entry, ZipFile } from "yauzl";
import type { InputFile } from "../../../../connectors/sdk/sequencer.js";
import { GraftwayError, messageOf, quote } from "../../../../model/error.js";
import { pastLimit, printSize } from "../run/job.js";
import { exhausted, invalid } from "./faults.js";

const UTF8_FLAG = 0x800;

export interface ArchiveEntry {
  /** As stored, with `/` between folders, and at the end of a folder's name. */
  readonly path: string;
  readonly details: Entry;
}

/** An open ZIP file, whose entries together are within the limit on unpacked size. */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    readonly entries: readonly ArchiveEntry[],
  ) {}

  static async open(file: InputFile): Promise<Archive> {
    const { default: yauzl } = await import("yauzl");
    const entries: ArchiveEntry[] = [];
    let zip: ZipFile | undefined;

    try {
      // Names are decoded here, since the library refuses a whole archive for one name such as "../a".
      zip = await yauzl.openPromise(file.localPath, { autoClose: false, decodeStrings: false });
      for await (const details of zip.eachEntry()) {
        const { generalPurposeBitFlag, fileNameRaw: name, extraFields } = details;
        // macOS and Linux write UTF-8 names without saying so.
        const flags = generalPurposeBitFlag | (isUtf8(name) ? UTF8_FLAG : 0);
        const path = yauzl.getFileNameLowLevel(flags, name, extraFields, false);
        entries.push({ path, details });
      }
    } catch (error) {
      zip?.close();
      throw invalid(`The file is cut short, damaged or not a ZIP archive: ${messageOf(error)}`);
    }

    const archive = new Archive(zip, entries);
    // The stated sizes can be trusted: reading an entry fails as soon as it passes its own.
    if (archive.unpackedSize <= file.maxUnpackedSize) return archive;

    archive.close();
    const limit = printSize(file.maxUnpackedSize);
    throw exhausted(pastLimit("The archive unpacks to", limit, "unpackedSize"));
  }

  get unpackedSize(): number {
    return this.entries.reduce((sum, { details }) => sum + details.uncompressedSize, 0);
  }

  /** An entry's bytes, checked against its size and checksum. */
  async *read({ path, details }: ArchiveEntry): AsyncIterable<Buffer> {
    let checksum = 0;
    try {
      const stream: AsyncIterable<Buffer> = await this.zip.openReadStreamPromise(details);
      for await (const chunk of stream) {
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
    } catch (error) {
      throw damaged(path, messageOf(error));
    }
    if (checksum !== details.crc32) throw damaged(path, "its checksum is wrong");
  }

  close(): void {
    this.zip.close();
  }
}

function damaged(path: string, cause: string): GraftwayError {
  return invalid(`The archive's entry ${quote(path)} is damaged: ${cause}.`);
}

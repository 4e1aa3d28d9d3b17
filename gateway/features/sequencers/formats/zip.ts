import { createHash } from "node:crypto";
import { defineSequencer, type OutputChild } from "../../../../connectors/sdk/sequencer.js";
import type { PropertiesInput } from "../../../../model/value-input.js";
import { Archive, type ArchiveEntry } from "./archive.js";

interface ZipFolder {
  properties?: PropertiesInput;
  readonly folders: Map<string, ZipFolder>;
  readonly files: OutputChild[];
}

/** The folders and files of an archive. Each file is unpacked to check it, but its bytes are not kept. */
export default defineSequencer({
  name: "zip",
  async sequence(file) {
    const archive = await Archive.open(file);
    const root: ZipFolder = { folders: new Map(), files: [] };

    try {
      for (const entry of archive.entries) {
        const names = entry.path.split("/").filter((name) => name !== "" && name !== ".");
        if (entry.path.endsWith("/")) {
          if (names.length > 0) folderAt(root, names).properties = describe(entry);
          continue;
        }

        const name = names.pop() ?? "";
        const properties = { ...describe(entry), ...(await describeContent(archive, entry)) };
        folderAt(root, names).files.push({ name, type: "zip:entry", properties });
      }
    } finally {
      archive.close();
    }

    const fileCount = archive.entries.filter(({ path }) => !path.endsWith("/")).length;
    const properties = { fileCount, unpackedSize: archive.unpackedSize };
    return { type: "zip:archive", properties, children: childrenOf(root) };
  },
});

function folderAt(root: ZipFolder, names: readonly string[]): ZipFolder {
  let current = root;
  for (const name of names) {
    const next = current.folders.get(name) ?? { folders: new Map<string, ZipFolder>(), files: [] };
    current.folders.set(name, next);
    current = next;
  }
  return current;
}

function describe({ path, details }: ArchiveEntry): PropertiesInput {
  return { path, lastModified: details.getLastModDate({ timezone: "UTC" }) };
}

async function describeContent(archive: Archive, entry: ArchiveEntry): Promise<PropertiesInput> {
  const { details } = entry;
  const sizes = { size: details.uncompressedSize, compressedSize: details.compressedSize };
  if (!details.canDecodeFileData()) return { ...sizes, encrypted: details.isEncrypted() };

  const hash = createHash("sha256");
  for await (const chunk of archive.read(entry)) hash.update(chunk);
  return { ...sizes, encrypted: false, sha256: hash.digest("hex") };
}

function* childrenOf(current: ZipFolder): Iterable<OutputChild> {
  for (const [name, folder] of current.folders) {
    yield { name, type: "zip:folder", properties: folder.properties, children: childrenOf(folder) };
  }
  yield* current.files;
}

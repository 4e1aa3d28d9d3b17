import { type BackupFile, isBackupFile, MAX_FILE_SIZE } from "../../model/backup.js";
import { GraftwayError, quote } from "../../model/error.js";
import type { BackupPiece } from "../gen/graftway/v1/backup_service.js";

const PIECE_SIZE = 256 * 1024;

interface Message {
  readonly piece?: BackupPiece | undefined;
}

export async function* filesToWire(files: AsyncIterable<BackupFile>): AsyncGenerator<{ piece: BackupPiece }> {
  for await (const { name, data } of files) {
    for (let start = 0; start < data.length; start += PIECE_SIZE) {
      const end = start + PIECE_SIZE;
      yield { piece: { file: name, data: data.subarray(start, end), last: end >= data.length } };
    }
  }
}

/** A file that the stream ends in the middle of is left out. */
export async function* filesFromWire(messages: AsyncIterable<Message>): AsyncGenerator<BackupFile, void> {
  let parts: Uint8Array[] = [];
  let size = 0;
  for await (const { piece } of messages) {
    if (!piece || !isBackupFile(piece.file))
      throw new GraftwayError("invalid", `A backup has no file named ${quote(piece?.file ?? "")}.`);

    size += piece.data.length;
    if (size > MAX_FILE_SIZE)
      throw new GraftwayError("exhausted", `A backup's file may have ${MAX_FILE_SIZE / 2 ** 20} MiB.`);
    if (piece.data.length > 0) parts.push(piece.data);
    if (!piece.last) continue;

    yield { name: piece.file, data: Buffer.concat(parts) };
    [parts, size] = [[], 0];
  }
}

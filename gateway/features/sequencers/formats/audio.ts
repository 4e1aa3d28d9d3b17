import { defineSequencer } from "../../../../connectors/sdk/sequencer.js";
import { messageOf } from "../../../../model/error.js";
import { double } from "../../../../model/scalar.js";
import { invalid, loadOptional } from "./faults.js";

export default defineSequencer({
  name: "audio",
  async sequence(file) {
    const parser = await loadOptional("music-metadata", () => import("music-metadata"));
    // The copy on disk has no extension, so the parser goes by the content.
    const { common, format, quality } = await parser
      .parseFile(file.localPath, { duration: true, skipCovers: true })
      .catch((error: unknown) => {
        throw invalid(`The file is cut short, or not audio of a known format: ${messageOf(error)}`);
      });
    if (format.sampleRate === undefined && format.duration === undefined) {
      throw invalid("The file holds no sound: it is cut short, or not audio.");
    }

    if (quality.warnings.some(({ message }) => message.includes("exceeding file length"))) {
      file.warn("The file is shorter than its header says: it is cut short, or was recorded as a stream.");
    }

    const comments = common.comment?.flatMap(({ text }) => text ?? []);
    return {
      type: "audio:metadata",
      properties: {
        title: common.title,
        artist: common.artist,
        album: common.album,
        albumArtist: common.albumartist,
        composer: common.composer,
        genre: common.genre,
        year: common.year,
        track: common.track.no ?? undefined,
        disc: common.disk.no ?? undefined,
        comment: comments?.join("\n"),
        duration: format.duration === undefined ? undefined : double(format.duration),
        format: format.container,
        codec: format.codec,
        bitrate: format.bitrate === undefined ? undefined : Math.round(format.bitrate),
        sampleRate: format.sampleRate,
        channels: format.numberOfChannels,
        lossless: format.lossless,
      },
    };
  },
});

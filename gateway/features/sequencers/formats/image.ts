import { defineSequencer, type InputFile } from "../../../../connectors/sdk/sequencer.js";
import { messageOf } from "../../../../model/error.js";
import { double } from "../../../../model/scalar.js";
import { isPlainObject, type PropertiesInput, type ValueInput } from "../../../../model/value-input.js";
import { invalid, loadOptional } from "./faults.js";
import { readDate } from "./table/dates.js";

const PACKAGES = "image-size exifr";
const WITH_EXIF = new Set(["jpg", "png", "tiff", "heic", "heif", "avif", "mif1", "webp"]);
const MAX_TAG_LENGTH = 4096;

/** What a complete file of each format holds after its pixels. */
const ENDINGS = new Map([
  ["png", { start: Buffer.from("IDAT"), end: Buffer.from("IEND") }],
  ["jpg", { start: Buffer.from([0xff, 0xda]), end: Buffer.from([0xff, 0xd9]) }],
]);

export default defineSequencer({
  name: "image",
  async sequence(file) {
    const { imageSize } = await loadOptional(PACKAGES, () => import("image-size"));
    const bytes = await file.bytes();

    let size;
    try {
      // The parser reads past the end of a Buffer that is part of a larger one, and finds an image in stray memory.
      size = imageSize(bytes.buffer.byteLength === bytes.length ? bytes : new Uint8Array(bytes));
    } catch (error) {
      throw invalid(`The file is damaged, or not an image of a known format: ${messageOf(error)}`);
    }

    const { type = "", width, height } = size;
    refuseTruncated(bytes, type);
    const exif = WITH_EXIF.has(type) ? await readExif(type === "webp" ? webpExif(bytes) : bytes, file) : {};
    return {
      type: "image:metadata",
      properties: { ...exif, format: type === "jpg" ? "jpeg" : type, width, height },
    };
  },
});

function refuseTruncated(bytes: Buffer, type: string): void {
  const marks = ENDINGS.get(type);
  if (!marks) return;

  // Phones append video to a JPEG, so only a file with no end at all after its first pixels is refused.
  const pixels = bytes.indexOf(marks.start);
  if (pixels === -1 || !bytes.includes(marks.end, pixels)) {
    throw invalid("The image has no end marker: the file is cut short.");
  }
}

/** The parser does not know WebP, whose EXIF chunk is a small TIFF file. */
function webpExif(bytes: Buffer): Buffer | undefined {
  for (let at = 12; at + 8 <= bytes.length;) {
    const length = bytes.readUInt32LE(at + 4);
    if (bytes.toString("latin1", at, at + 4) === "EXIF") return bytes.subarray(at + 8, at + 8 + length);
    at += 8 + length + (length % 2);
  }
  return undefined;
}

async function readExif(bytes: Buffer | undefined, file: InputFile): Promise<PropertiesInput> {
  if (!bytes) return {};
  const { default: module } = await loadOptional(PACKAGES, () => import("exifr"));

  let tags: unknown;
  try {
    // The library would read dates in this machine's time zone.
    tags = await module.parse(bytes, { reviveValues: false, ihdr: false });
  } catch (error) {
    file.warn(`The EXIF data cannot be read: ${messageOf(error)}`);
  }
  if (!isPlainObject(tags)) return {};

  const { latitude, longitude, errors, ...others } = tags;
  if (errors !== undefined) file.warn("Some of the EXIF data cannot be read.");

  const taken = dateOf(tags.DateTimeOriginal, tags.OffsetTimeOriginal);
  const named = Object.entries(others).map(([tag, value]) => [`exif:${tag}`, plainTag(value)] as const);
  return { ...Object.fromEntries(named), taken, latitude: degrees(latitude), longitude: degrees(longitude) };
}

function degrees(value: unknown): ValueInput | undefined {
  return typeof value === "number" && Number.isFinite(value) ? double(value) : undefined;
}

function dateOf(text: unknown, offset: unknown): Date | undefined {
  if (typeof text !== "string") return undefined;

  const iso = text.replace(/^(\d{4}):(\d\d):/, "$1-$2-");
  const time = readDate(typeof offset === "string" ? iso + offset : iso, "dmy") ?? readDate(iso, "dmy");
  return time === undefined ? undefined : new Date(time);
}

/** Text and numbers. Thumbnails and makers' binary notes are left out. */
function plainTag(value: unknown): ValueInput | undefined {
  if (typeof value === "string") return value.slice(0, MAX_TAG_LENGTH);
  if (typeof value === "number") return value;

  const isNumber = (item: unknown): item is number => typeof item === "number";
  return Array.isArray(value) && value.length <= 16 && value.every(isNumber) ? value : undefined;
}

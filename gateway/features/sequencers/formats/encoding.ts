import { z } from "zod";
import type { InputFile } from "../../../../connectors/sdk/sequencer.js";
import type { DecodeOptions } from "../../../../model/text/decode.js";

export const encodingOptions = z.strictObject({
  encoding: z.string().min(1).optional().describe("Such as shift_jis, for files that are not Unicode."),
});

export function decodingOf(file: InputFile, encoding: string | undefined): DecodeOptions {
  return {
    encoding,
    fileName: file.name,
    onAssumed: (assumed) => {
      file.warn(
        `The file is not UTF-8, and is read as ${assumed}. If that is wrong, set the option encoding.`,
      );
    },
  };
}

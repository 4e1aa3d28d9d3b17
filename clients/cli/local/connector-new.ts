import { existsSync } from "node:fs";
import { mkdir, readdir, symlink, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { GraftwayError, messageOf, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { scaffoldFiles } from "./connector-template.js";

/** It has to suit npm, a source, a path and a string in code. */
const NAME = /^[a-z][a-z0-9-]{0,63}$/;

/** Makes a plugin's package in a new or empty folder, and returns the folder's full path. */
export async function scaffoldConnector(name: string, where: string): Promise<string> {
  if (!NAME.test(name) || name === LOCAL) {
    throw new GraftwayError(
      "invalid",
      `${quote(name)} cannot name a connector. Use up to 64 lower-case letters, digits and "-", a letter first, ` +
        `other than "${LOCAL}". To choose the folder, use --dir.`,
    );
  }

  const folder = resolve(where);
  const graftway = packageRoot();
  try {
    await mkdir(folder, { recursive: true });
    if ((await readdir(folder)).length > 0) throw new Error("it is not empty");

    for (const [file, text] of Object.entries(scaffoldFiles(name, graftway))) {
      await writeFile(join(folder, file), text, { flag: "wx" });
    }
    // The link that `npm install` would make, so that the tests run at once and without a network.
    await mkdir(join(folder, "node_modules"));
    await symlink(graftway, join(folder, "node_modules", "graftway"), "junction");
  } catch (error) {
    const message = `Cannot make the connector in ${folder}: ${messageOf(error)}. Choose another folder with --dir.`;
    throw new GraftwayError("refused", message, { cause: error });
  }
  return folder;
}

/** The folder of this copy of Graftway, be it a checkout or an installed package. */
function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "package.json"))) {
    if (folder === dirname(folder))
      throw new GraftwayError("internal", "Graftway's package.json is missing.");
    folder = dirname(folder);
  }
  return folder;
}

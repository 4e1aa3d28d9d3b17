import { readdirSync } from "node:fs";
import type { Command } from "commander";
import { describe, expect, it } from "vitest";
import { buildProgram } from "../../clients/cli/program.js";
import { blocksOf, codeWordsIn, PAGES, textOf } from "./pages.js";

const wordsOf = (...pages: string[]) => codeWordsIn(pages.map(textOf).join("\n"));
const rowsOf = (page: string) =>
  textOf(page)
    .split("\n")
    .filter((line) => line.startsWith("|"));
const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" }).map((file) => `${folder}/${file}`);
const matches = (text: string, pattern: RegExp) => Array.from(text.matchAll(pattern), ([, name]) => name);

describe("docs/api.md", () => {
  it.each(filesIn("proto/graftway/v1").filter((file) => file.endsWith("_service.proto")))(
    "has the RPCs of %s, and no others",
    (file) => {
      const [service] = matches(textOf(file), /^service (\w+)/gm);
      const row = rowsOf("docs/api.md").find((line) => line.startsWith(`| \`${service}\``)) ?? "";

      expect([...codeWordsIn(row)]).toEqual([service, ...matches(textOf(file), /^ +rpc (\w+)/gm)]);
    },
  );

  it("has every reason that the gateway sends", () => {
    // These arise outside any call, as at a start or a reload.
    const neverSent = ["CANNOT_LISTEN", "CONFIGURATION", "INSECURE", "NO_GATEWAY", "NO_PACKAGE"];
    const sources = ["gateway", "model", "connectors"]
      .flatMap(filesIn)
      .filter((file) => file.endsWith(".ts"));
    const reasons = sources.flatMap((file) =>
      matches(textOf(file), /(?:reason: |unauthenticated\(\s*)"([A-Z_]+)"/g),
    );

    const documented = wordsOf("docs/api.md");
    expect(reasons.length).toBeGreaterThan(30);
    expect(reasons.filter((reason) => !documented.has(reason) && !neverSent.includes(reason))).toEqual([]);
  });
});

describe("the command line", () => {
  const { program } = buildProgram("0");
  const allOf = (command: Command): Command[] => [command, ...command.commands.flatMap(allOf)];

  it("has every command in docs/cli.md", () => {
    const spans = (text: string) => matches(text, /`([a-z]+)[^`]*`/g);
    const lines = textOf("docs/cli.md").split("\n").map(spans);

    const missing = program.commands.filter((command) => {
      const names = allOf(command).map((each) => each.name());
      return !lines.some((line) => names.every((name) => line.includes(name)));
    });
    expect(missing.map((command) => command.name())).toEqual([]);
  });

  it("has every option on some page", () => {
    const documented = wordsOf(...PAGES);
    const options = allOf(program).flatMap((command) => command.options);
    const missing = options.filter(({ long, short }) => !documented.has(long) && !documented.has(short));

    expect(missing.map(({ flags }) => flags)).toEqual([]);
  });

  // This also reaches the examples that need another machine, and so cannot be run.
  it("has every command and option that the pages use", () => {
    const shell = PAGES.flatMap(blocksOf).filter(({ language }) => ["sh", "console"].includes(language));
    const lines = shell.flatMap(({ code }) =>
      matches(code, /^(?:\$ )?(?:\w+=\S+ |.*\| |npx )?graftway ([^#|;\n]+)/gm),
    );

    for (const line of lines) {
      const words = line.replace(/"[^"]*"|'[^']*'/g, "TEXT").split(/ +/);
      const command = words
        .map((word) => program.commands.find((each) => each.name() === word))
        .find(Boolean);
      expect(command, line).toBeDefined();

      const flags = [program, ...allOf(command)].flatMap(({ options }) =>
        options.flatMap((it) => [it.long, it.short]),
      );
      expect([...flags, "--help"], line).toEqual(
        expect.arrayContaining(words.filter((word) => /^--?[a-z]/i.test(word))),
      );
    }
    expect(lines.length).toBeGreaterThan(50);
  });
});

describe("docs/configuration.md", () => {
  const { properties } = JSON.parse(textOf("schema/graftway.schema.json"));

  /** The keys at any depth, but not the options that depend on a plugin. */
  function keysOf(schema): string[] {
    const own = schema.properties ?? {};
    const inner = [...Object.values(own), schema.additionalProperties, schema.items, ...(schema.anyOf ?? [])];
    return [...Object.keys(own), ...inner.filter(Boolean).flatMap(keysOf)];
  }

  it.each(Object.keys(properties))(
    "has %s, and its keys there or on the page that its row links to",
    (key) => {
      const row = rowsOf("docs/configuration.md").find((line) => codeWordsIn(line.split("|")[1]).has(key));
      expect(row).toBeDefined();

      const linked = matches(row, /\]\(([\w-]+\.md)/g).map((page) => `docs/${page}`);
      const documented = wordsOf("docs/configuration.md", ...linked);
      expect(keysOf(properties[key]).filter((name) => !documented.has(name))).toEqual([]);
    },
  );

  it("leaves the options of each built-in plugin to a page that has them all", () => {
    const cases = [...properties.sources.additionalProperties.allOf, ...properties.sequencers.items.allOf];

    for (const { if: condition, then } of cases) {
      const connector = condition.properties.connector?.const;
      const page = connector ? `docs/connectors/${connector}.md` : "docs/sequencer-formats.md";
      const documented = wordsOf(page);
      expect(
        keysOf(then.properties.options).filter((name) => !documented.has(name)),
        page,
      ).toEqual([]);
    }
  });
});

import { resolve } from "node:path";
import { describe, expect, it } from "vitest";
import { codeWordsIn, PAGES, textOf } from "../docs/pages.js";

/** Each name is a promise. Add to these lists, and never take from them. */
const PROMISED = {
  ".": {
    values: `loadConfig resolveConfig startGateway`,
    types: `Config ConfigInput Gateway GatewayOptions`,
  },
  "./client": {
    values: `Binary GraftwayError Path Scalar and bound connect countRows decimal double firstValue hasKind
      nameFromJsr283 nameFromUrl nameToJsr283 nameToUrl nameValue nodes not or parseQuery pathFromJsr283
      pathFromUrl pathToJsr283 pathToUrl pathValue printQuery queryModel reference resultColumn select
      tagged typed uri weakReference`,
    types: `AcquiredLock BackupOptions BackupSummary BindOptions CallOptions ChangeCounts CheckInOptions
      Cloned CommitOptions Condition ConnectOptions Content CopyOptions CreateIndexOptions Download
      DownloadOptions ErrorKind ExportOptions Expression GetOptions GraftwayClient HeldLock
      HoldOptions ImportOptions Imported Index LeaseOptions ListOptions Lock MergeConflict
      MergeOptions MergeResult MountOptions Namespace Node NodeSet NodeType Operand Operation Page
      Patch Projection Properties PropertiesInput Query QueryBuilder QueryOptions QueryResult Referrer
      ReferrersOptions Registered ReplaceOptions RestoreBackupOptions RestoreVersionOptions Restored
      SchemaBinding SchemaInput SelectBuilder SequencedFile SequencerRule SequencingOptions Source
      Sources Statement Target TlsOptions UploadOptions Value ValueInput Version VersionReadOptions
      WalkedNode WalkOptions WatchEvent WatchOptions Workspace WriteOptions Written`,
  },
  "./connector": {
    values: `Binary GraftwayError Path Scalar decimal defineConnector defineSequencer double duration
      hasKind inScope isList isName isObject nameFromJsr283 nameFromUrl nameToJsr283 nameToUrl nameValue
      patchProperties pathFromJsr283 pathFromUrl pathToJsr283 pathToUrl pathValue reference
      serveConnector size sliceBytes tagged touches typed uri weakReference z`,
    types: `ByteRange Bytes Change Child Connector ConnectorDefinition ConnectorLog ConnectorServer
      CreateWrite Document ErrorKind Field Filter InputFile Match MoveWrite OpenContext Output
      OutputChild Page PageRequest PatchWrite Properties PropertiesInput RemoveWrite ReorderWrite
      Scope SearchOrder SearchRequest SearchResult Segment SequencerDefinition ServeOptions Value
      ValueInput WatchListener WriteOperation WriteResult`,
  },
  "./connector/testing": {
    values: `assertConformance checkConformance openConnector`,
    types: `ConformanceOptions RuleResult`,
  },
};

const { exports: entries } = JSON.parse(textOf("package.json"));
const wordsOf = (text: string) => text.split(/\s+/);

/** Types leave no trace at run time, so they are read from the declarations. */
function declaredIn(file: string) {
  const text = textOf(file.replace(/\.js$/, ".d.ts"));
  const lists = Array.from(text.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list]) => list);
  const single = text.matchAll(
    /^export (?:\* as|(?:declare )?(?:function|interface|type|const|class)) (\w+)/gm,
  );

  const listed = lists.flatMap((list) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
  return [...listed, ...Array.from(single, ([, name]) => name)];
}

it("has these entry points", () => {
  expect(Object.keys(entries).sort()).toEqual(
    [...Object.keys(PROMISED), "./package.json", "./schema/graftway.schema.json"].sort(),
  );
});

describe.each(Object.entries(PROMISED))("the entry point %s", (entry, { values, types }) => {
  it("exports just what it promises", async () => {
    const module = await import(resolve(entries[entry]));

    expect(Object.keys(module).sort()).toEqual(wordsOf(values));
    expect(declaredIn(entries[entry]).sort()).toEqual([...wordsOf(values), ...wordsOf(types)].sort());
  });

  it("has each of its values in the docs", () => {
    const documented = codeWordsIn(PAGES.map(textOf).join("\n"));
    expect(wordsOf(values).filter((name) => !documented.has(name))).toEqual([]);
  });
});

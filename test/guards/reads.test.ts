import { beforeAll, describe, expect, it } from "vitest";
import { GraftwayError } from "../../model/error.js";
import { COPY_PROBES, COPY_SURVEYS } from "./copy-routes.js";
import { FORBIDDEN, refusedAs } from "./outcomes.js";
import { type Probe, READ_PROBES, READ_SURVEYS, type Survey } from "./read-routes.js";
import { CONCEALMENTS, hideSecrets, type Secret } from "./secrets.js";
import { OWN_TREE } from "./sources.js";
import { useWorld } from "./world.js";

// Every route that reads, copies or keeps nodes, against every way in which a node is hidden. Each test asks twice:
// as an insider, to prove that the route can tell of the node, and as an outsider, whom it must not tell.

const world = useWorld();
let secretIn;
beforeAll(async () => void (secretIn = await hideSecrets(world)));

for (const concealment of CONCEALMENTS) {
  for (const source of concealment.sources) {
    const isOwnTree = concealment.isDerived || source === OWN_TREE;

    async function prepared(route) {
      const secret = secretIn(source, concealment);
      return { ...secret, ...(await route.prepare?.(secret)) };
    }

    describe(`${concealment.title}, from ${source.title}`, () => {
      for (const probe of [...READ_PROBES, ...COPY_PROBES]) {
        it(`looks absent to: ${probe.title}`, async () =>
          looksAbsent(probe, await prepared(probe), isOwnTree || !probe.needsOwnTree));
      }

      for (const survey of [...READ_SURVEYS, ...COPY_SURVEYS]) {
        if (survey.never?.({ ...concealment, isOwnTree })) continue;

        if (survey.needsOwnTree && !isOwnTree)
          it(`is out of reach of: ${survey.title}`, async () =>
            isUnsupported(survey, await prepared(survey)));
        else
          it(`is kept from: ${survey.title}`, async () =>
            isKept(survey, await prepared(survey), concealment));
      }
    });
  }
}

async function looksAbsent(probe: Probe, secret: Secret, isSupported) {
  const hidden = { path: secret.hidden, key: (await secret.admin.get(secret.hidden)).key };

  // An answer may repeat what the request named.
  async function answerTo(name, target) {
    const { text } = await answerOf(probe.ask(callerIn(secret, name), target, secret));
    return text.replaceAll(target.key, "KEY").replace(/(secret|absent)\.json/g, "NAME");
  }
  const shown = await answerTo("insider", hidden);

  if (isSupported) expect(shown).not.toMatch(/^[a-z-]+ [A-Z_]+: /);
  else expect(shown).toMatch(refusedAs("refused NOT_OWN_TREE"));
  if (isSupported) expect(shown).not.toBe(await answerTo("insider", secret.absent));
  expect(await answerTo("outsider", hidden)).toBe(await answerTo("outsider", secret.absent));
}

async function isKept(survey: Survey, secret: Secret, { isDerived }) {
  const ask = (name) => answerOf(survey.ask(callerIn(secret, name), secret));
  const tells = ({ value, text, isRefusal }) =>
    survey.tells && !isRefusal ? survey.tells(value) : text.includes("secret");

  const shown = await ask(survey.shownTo ?? "insider");
  expect(shown).toMatchObject({ isRefusal: false });
  expect(tells(shown), shown.text).toBe(true);

  const answer = await ask("outsider");
  expect(tells(answer), answer.text).toBe(false);

  // Outside the grant, the top is only a name on the way, which a route for whole subtrees need not take.
  const { outsiderGets = "the rest", needsOwnTree } = survey;
  const mayBeAbsent = !isDerived && (needsOwnTree || outsiderGets !== "the rest");
  if (outsiderGets === "either" || mayBeAbsent) {
    if (answer.isRefusal) expect(answer.text).toMatch(/^(forbidden|not-found) /);
  } else if (outsiderGets === "forbidden") {
    expect(answer.text).toMatch(refusedAs(FORBIDDEN));
  } else {
    expect(answer).toMatchObject({ isRefusal: false });
    expect(answer.text.includes("open.json")).toBe(shown.text.includes("open.json"));
  }
}

async function isUnsupported(survey: Survey, secret: Secret) {
  const { text } = await answerOf(survey.ask(callerIn(secret, "insider"), secret));
  expect(text).toMatch(refusedAs("refused NOT_OWN_TREE"));
}

function callerIn({ workspace }: Secret, name) {
  const { grpc, http } = world.caller(name);
  return {
    grpc: grpc.inWorkspace(workspace),
    http: (method, endpoint, fields, signal) => http(method, endpoint, { ...fields, workspace }, signal),
  };
}

async function answerOf(work) {
  try {
    const value = await work;
    return { value, text: JSON.stringify(value ?? null, readable), isRefusal: false };
  } catch (error) {
    if (!(error instanceof GraftwayError)) throw error;
    return { text: readable("", error), isRefusal: true };
  }
}

function readable(_, value) {
  if (value instanceof GraftwayError) return `${value.kind} ${value.reason}: ${value.message}`;
  if (value?.type === "Buffer") return Buffer.from(value.data).toString();
  return typeof value === "bigint" ? String(value) : value;
}

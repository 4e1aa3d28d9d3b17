import { expect, it } from "vitest";
import { exported } from "./content.js";
import type { Guard } from "./guards.js";
import { outcomeOf, refusedAs } from "./outcomes.js";
import { type Scene, setScene } from "./scene.js";
import { OWN_TREE, type SourceKind } from "./sources.js";
import { aliasOf, type World } from "./world.js";
import type { WriteRoute } from "./write-route.js";

/** Defines the tests of one route in one source: one for each guard, or one that the source refuses the route. */
export function testRoute(world: World, source: SourceKind, route: WriteRoute, guards: readonly Guard[]) {
  if (route.needs && !source.has.includes(route.needs.feature)) {
    it(`is refused, for want of ${route.needs.feature}`, () => isUnsupported(world, source, route));
    return;
  }
  if (route.onlyOwnTree && source !== OWN_TREE) {
    it(`writes nothing: ${route.onlyOwnTree}`, () => writesNothing(world, source, route));
    return;
  }

  for (const guard of guards) {
    const exception = guard.exception?.(route, source) ?? route.except?.[guard.name];
    const scene = () => stage(world, source, route, guard);

    if (!exception) it(`is stopped by: ${guard.name}`, async () => isStopped(await scene(), guard));
    else if (exception.passes)
      it(`passes: ${guard.name}, as ${exception.passes}`, async () => isLetThrough(await scene(), guard));
    else if (exception.unsupported)
      it(`cannot meet: ${guard.name}, as ${exception.unsupported}`, async () =>
        isRefused(await scene(), exception.refusal));
  }
}

/** A scene that is ready for `write`, with a caller called `writer` who may make it. */
export async function stage(world: World, source: SourceKind, route: WriteRoute, guard?: Guard) {
  const target = guard?.needsTarget ? await world.admin.create(`/own/${world.unique("target")}`) : undefined;
  const scene = await setScene(world, source, route, { target, hasChild: guard?.needsChild });

  await route.prepare?.(scene);
  await world.change({ roles: { writer: scene.role } });
  return scene;
}

/** Tries the scene's route, and gives the outcome. */
export const write = (scene: Scene, options = {}) =>
  outcomeOf(scene.route.write(scene.world.caller("writer"), scene, options));

async function isStopped(scene: Scene, guard: Guard) {
  const lift = await guard.impose(scene);
  const before = await scene.snapshot();

  const outcome = await write(scene);
  expect(outcome).toMatch(scene.route.isSequencer ? guard.sequencing : refusedAs(guard.refusal));
  // A file that fails has no output, so it loses what it had.
  if (outcome.includes(" FAILED: ")) expect((await scene.snapshot()).folders[0].children ?? []).toEqual([]);
  else expect(await scene.snapshot()).toEqual(before);

  await isWritten(scene, (await lift()) ?? {});
}

async function isLetThrough(scene: Scene, guard: Guard) {
  await guard.impose(scene);
  await isWritten(scene, {});
}

async function isWritten(scene: Scene, options) {
  const before = await scene.snapshot();
  expect(await write(scene, options)).toBe("ok");
  expect(await scene.snapshot()).not.toEqual(before);
}

async function isUnsupported(world: World, source: SourceKind, route: WriteRoute) {
  const refusal = refusedAs(route.needs.refusal);
  const scene = await setScene(world, source, route);
  // What the route starts from, such as a version, may be refused for the same reason.
  await route.prepare?.(scene).catch(async (error) => {
    expect(await outcomeOf(Promise.reject(error))).toMatch(refusal);
  });
  await world.change({ roles: { writer: { admin: ["/"] } } });
  await isRefused(scene, refusal);
}

async function isRefused(scene: Scene, refusal) {
  const before = await scene.snapshot();
  expect(await write(scene)).toMatch(refusedAs(refusal));
  expect(await scene.snapshot()).toEqual(before);
}

/** It writes under a deep lock, and the source shows the same through its alias. */
async function writesNothing(world: World, source: SourceKind, route: WriteRoute) {
  const scene = await setScene(world, source, route);
  await route.prepare?.(scene);
  await scene.admin.locks.acquire(scene.box, { deep: true });
  const before = await exported(scene.admin, aliasOf(scene.box));

  expect(await outcomeOf(route.write(world.caller("admin"), scene, {}))).toBe("ok");
  expect(await exported(scene.admin, aliasOf(scene.box))).toBe(before);
}

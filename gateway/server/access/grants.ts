import { Path } from "../../../model/path.js";
import { PathMap } from "../../../model/path-map.js";
import type { Segment } from "../../../model/segment.js";
import type { Visibility } from "../../base/call.js";
import type { Role } from "./settings.js";

/** What some roles allow in one workspace. Each permission includes the lesser ones. */
export class Grants {
  readonly readsAll: boolean;
  readonly #read: PathMap<true>;
  readonly #change: Record<"write" | "admin", PathMap<true>>;

  constructor(roles: readonly Role[]) {
    const admin = roles.flatMap((role) => role.admin);
    const write = [...admin, ...roles.flatMap((role) => role.write)];
    this.#read = setOf([...write, ...roles.flatMap((role) => role.read)]);
    this.#change = { write: setOf(write), admin: setOf(admin) };
    this.readsAll = this.#read.get(Path.root) ?? false;
  }

  visibilityOf(path: Path): Visibility {
    if (this.#read.nearest(path)) return "all";
    return this.#read.reaches(path) ? "name" : "nothing";
  }

  stepsFrom(path: Path): Segment[] {
    return this.#read.stepsFrom(path);
  }

  allows(permission: "write" | "admin", path: Path): boolean {
    return this.#change[permission].nearest(path) ?? false;
  }
}

function setOf(paths: readonly Path[]): PathMap<true> {
  const set = new PathMap<true>();
  for (const path of paths) set.set(path, true);
  return set;
}

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../run.js";
import { step } from "./step.js";

const PACKAGE = join(root, "clients/python");
const STUBS = "graftway/v1";
const VENV = join(root, ".cache/venv");
const PYTHON = join(VENV, "bin/python");

/** Makes a virtual environment with the pinned tools and the package, unless it is already current. */
export async function preparePython() {
  const requirements = join(PACKAGE, "requirements-dev.txt");
  const wanted =
    PACKAGE + readFileSync(requirements, "utf8") + readFileSync(join(PACKAGE, "pyproject.toml"), "utf8");
  const stamp = join(VENV, "installed.txt");
  if (existsSync(stamp) && existsSync(PYTHON) && readFileSync(stamp, "utf8") === wanted) return;

  await step("Python environment", process.env.PYTHON ?? "python3", ["-m", "venv", "--clear", VENV]);
  const install = ["-m", "pip", "install", "--no-compile", "-r", requirements, "--editable", PACKAGE];
  await step("pip install", PYTHON, install);
  writeFileSync(stamp, wanted);
}

export async function generateStubs(folder = PACKAGE) {
  mkdirSync(join(folder, STUBS), { recursive: true });
  for (const file of stubsIn(folder).keys()) rmSync(join(folder, STUBS, file));

  const protos = readdirSync(join(root, "proto", STUBS)).map((file) => `${STUBS}/${file}`);
  const outputs = [`--python_out=${folder}`, `--mypy_out=quiet:${folder}`];
  const plugin = `--plugin=protoc-gen-mypy=${join(VENV, "bin/protoc-gen-mypy")}`;
  await step("Python stubs", PYTHON, ["-m", "grpc_tools.protoc", "-Iproto", plugin, ...outputs, ...protos]);
}

export async function checkPython() {
  const fresh = join(root, ".cache/python-stubs");
  await generateStubs(fresh);

  const [actual, expected] = [stubsIn(PACKAGE), stubsIn(fresh)];
  const outdated = [...new Set([...actual.keys(), ...expected.keys()])].filter(
    (file) => actual.get(file) !== expected.get(file),
  );
  if (outdated.length > 0) {
    throw new Error(
      `The Python stubs are not current (${outdated.join(", ")}). Run "npm run test:interop -- --generate".`,
    );
  }

  const example = "../../examples/sqlite-connector";
  const options = { cwd: PACKAGE };
  await step("ruff format", PYTHON, ["-m", "ruff", "format", "--check", ".", example], options);
  await step("ruff check", PYTHON, ["-m", "ruff", "check", ".", example], options);
  await step("mypy", PYTHON, ["-m", "mypy", "graftway", example], options);
}

/** The text of each generated file, by its name. */
function stubsIn(folder) {
  const files = readdirSync(join(folder, STUBS)).filter((file) => /_pb2\.pyi?$/.test(file));
  return new Map(files.map((file) => [file, readFileSync(join(folder, STUBS, file), "utf8")]));
}

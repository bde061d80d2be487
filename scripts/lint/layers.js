import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** From the bottom up. A name that ends in `*` is a prefix. Everything under apps/ sits above the last layer. */
const layers = [
  { name: "Base", packages: ["ssm"] },
  { name: "Contracts", packages: ["pdm", "pdm-audio"] },
  { name: "Transports", packages: ["virtio", "xen"] },
  {
    name: "Parts",
    packages: [
      ...["cpu", "nem-kvm", "dbgf", "devices", "virtio-snd", "xen-sndif", "hgcm", "vrdp", "web-viewer"],
      ...["disk", "nat", "firmware", "guests", "audio-*"],
    ],
  },
  { name: "Composition", packages: ["machine"] },
  { name: "Management", packages: ["main"] },
];

function layerOf(name) {
  const matches = (pattern) => (pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern);
  return layers.findIndex((layer) => layer.packages.some(matches));
}

const dependenciesByFolder = new Map();

function dependenciesOf(folder) {
  if (!dependenciesByFolder.has(folder)) {
    const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const { dependencies, peerDependencies, optionalDependencies } = manifest;
    dependenciesByFolder.set(folder, { ...dependencies, ...peerDependencies, ...optionalDependencies });
  }
  return dependenciesByFolder.get(folder);
}

/** Where a file sits: its package, and the host ("node" or "browser") that its folder ties it to, if any. */
function locate(path) {
  const [group, name, , subfolder] = relative(root, path).split(sep);
  const host = subfolder === "node" || subfolder === "browser" ? subfolder : undefined;
  return { folder: join(root, group, name ?? ""), name, isApp: group === "apps", host };
}

function hostProblem(file, host, specifier) {
  if (file.isApp || host === undefined || host === file.host) return undefined;
  return `"${specifier}" ties this file to one host. Import it only under src/${host}/.`;
}

function importProblem(path, specifier) {
  const file = locate(path);
  if (isBuiltin(specifier) || specifier.startsWith("node:")) return hostProblem(file, "node", specifier);
  if (specifier.startsWith(".")) {
    const target = locate(resolve(dirname(path), specifier));
    if (target.folder !== file.folder) return `"${specifier}" is outside this package. Import packages by name.`;
    return hostProblem(file, target.host, specifier);
  }

  const [, packageName, subpath] = /^((?:@[^/]+\/)?[^/]*)\/?(.*)$/.exec(specifier) ?? [];
  if (packageName.startsWith("@vm/")) {
    const own = file.isApp ? layers.length : layerOf(file.name);
    const other = layerOf(packageName.slice("@vm/".length));
    if (own === -1) return `Add "${file.name}" to the layer table in scripts/lint/layers.js.`;
    if (other === -1) return `${packageName} is an app, or is missing from the table in scripts/lint/layers.js.`;
    if (other >= own) return `${packageName} (${layers[other].name}) is not below this layer (${layers[own].name}).`;
    const problem = hostProblem(file, /^(node|browser)\b/.exec(subpath)?.[1], specifier);
    if (problem) return problem;
  }
  if (!(packageName in dependenciesOf(file.folder))) return `Add ${packageName} to this package's dependencies.`;
  return undefined;
}

/** An ESLint rule: a source file imports only declared packages, from lower layers, that run where it runs. */
export const importsRule = {
  meta: { type: "problem", schema: [] },
  create(context) {
    function check({ source }) {
      if (typeof source?.value !== "string") return;
      const message = importProblem(context.filename, source.value);
      if (message) context.report({ node: source, message });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};

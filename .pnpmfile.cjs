/** A packed package holds only dist/, so its manifest drops all that leads to the source or to the workspace. */
function beforePacking(manifest) {
  const { scripts: _scripts, devDependencies: _devDependencies, ...published } = manifest;
  return JSON.parse(JSON.stringify(published, (key, value) => (key === "@vm/source" ? undefined : value)));
}

module.exports = { hooks: { beforePacking } };

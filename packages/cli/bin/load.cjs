const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const bundle = join(__dirname, "..", "dist", "main.cjs");
const cache = join(__dirname, "..", "dist", "main.cache");
/** The bundle ends with a hash of itself, and its cache starts with the same. V8 compares only lengths. */
const stampLength = 65;

function cachedCode(source) {
  try {
    const bytes = readFileSync(cache);
    return bytes.latin1Slice(0, stampLength) === source.slice(-stampLength) ? bytes.subarray(stampLength) : undefined;
  } catch {
    return undefined;
  }
}

/** Runs the bundle, from V8's code cache if the build left one that fits this Node.js. */
function load() {
  const source = readFileSync(bundle, "latin1");
  const script = new Script(source, { filename: bundle, cachedData: cachedCode(source) });
  const loaded = { exports: {} };
  script.runInThisContext()(loaded, require, bundle);
  return { exports: loaded.exports, script, stamp: source.slice(-stampLength) };
}

module.exports = { load };

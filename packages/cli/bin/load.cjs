const { readFileSync, statSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const bundle = join(__dirname, "..", "dist", "main.cjs");
const cache = join(__dirname, "..", "dist", "main.cache");

/**
 * What a cache starts with: the hash that ends the bundle, and the build of Node.js that made it. V8 compares only the
 * length of the source, and it accepts the cache of another Node.js with the same V8, which it then misreads.
 */
function stampOf(source) {
  return `${source.slice(-65)}${process.version} ${process.platform} ${process.arch} ${statSync(process.execPath).size}\n`;
}

function cachedCode(source) {
  try {
    const bytes = readFileSync(cache);
    const stamp = Buffer.from(stampOf(source));
    return stamp.equals(bytes.subarray(0, stamp.length)) ? bytes.subarray(stamp.length) : undefined;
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
  return { exports: loaded.exports, script, stamp: stampOf(source) };
}

module.exports = { load };

#!/usr/bin/env node
// Runs the bundle in dist/, each part from V8's code cache if the build left one that fits this Node.js. This is one
// file because each `require` of another costs start-up time.
const { readFileSync, statSync } = require("node:fs");
const { dirname, sep } = require("node:path");
const { Script } = require("node:vm");

const dist = `${dirname(__dirname)}${sep}dist${sep}`;
const nodeBuild = `${process.version} ${process.platform} ${process.arch} ${statSync(process.execPath).size}`;

/** The parts that have been loaded, by file name. */
const parts = new Map();

/**
 * A cache ends in its `stamp`: the hash that ends the part, and the build of Node.js that made it. V8 compares only
 * the length of the source, and it accepts the cache of another Node.js with the same V8, which it then misreads.
 */
function cachedCode(file, stamp) {
  try {
    const bytes = readFileSync(`${file}.cache`);
    const end = bytes.length - stamp.length;
    return bytes.latin1Slice(end) === stamp ? bytes.subarray(0, end) : undefined;
  } catch {
    return undefined;
  }
}

/** The `require` that the parts get. They name each other as `./NAME`. */
function load(name) {
  if (!name.startsWith("./")) return require(name);
  if (parts.has(name)) return parts.get(name).exports;
  const file = dist + name.slice(2);
  const source = readFileSync(file, "latin1");
  const stamp = source.slice(-65) + nodeBuild;
  const script = new Script(source, { filename: file, cachedData: cachedCode(file, stamp) });
  const part = { exports: {}, script, stamp };
  parts.set(name, part);
  try {
    script.runInThisContext()(part.exports, load, file);
  } catch (error) {
    parts.delete(name);
    throw error;
  }
  return part.exports;
}

module.exports = { parts };
load("./main.cjs").main();

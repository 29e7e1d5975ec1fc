// Runs the command, and leaves V8's code cache for each part that it loaded in the working directory.
const { writeFileSync } = require("node:fs");
const { parts } = require("../bin/tuckbox.cjs");

process.on("exit", () => {
  for (const [name, { script, stamp }] of parts) {
    writeFileSync(`${name}.cache`, Buffer.concat([script.createCachedData(), Buffer.from(stamp)]));
  }
});

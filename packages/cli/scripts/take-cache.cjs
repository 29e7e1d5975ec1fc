// Runs the command, and leaves V8's code cache for it in the working directory.
const { writeFileSync } = require("node:fs");
const { exports: bundle, script, stamp } = require("../bin/load.cjs").load();

process.on("exit", () => writeFileSync("main.cache", Buffer.concat([Buffer.from(stamp), script.createCachedData()])));
bundle.main();

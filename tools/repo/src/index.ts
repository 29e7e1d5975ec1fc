export { checkApi, recordApi } from "./api.js";
export { checkRootManifest, recordRootManifest } from "./git-install.js";
export { checkImportOrder } from "./import-order.js";
export { checkLocalTraces } from "./local-traces.js";
export { checkPapers, checkVersions } from "./manifests.js";
export { withoutNpmRun } from "./npm.js";
export { onDemand } from "./on-demand.js";
export { tarballOf } from "./tarballs.js";
export { packages, publicEntries, published, root, trackedFiles, withDependencies } from "./workspace.js";

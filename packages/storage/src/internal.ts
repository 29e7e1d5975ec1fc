// For the other @tuckbox packages, which are released together with this one. Not part of the public API.
export { untilAborted } from "./abort.js";
export { errnoOf, existsError, fileError } from "./file-error.js";
export { toFsPath } from "./fs-path.js";
export { schemeOf } from "./location.js";
export { fillers } from "./source.js";

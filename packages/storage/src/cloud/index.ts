// For @tuckbox/storage-s3 and @tuckbox/storage-azure. Not part of the public API.
export { existsError } from "../file-error.js";
export { type Piece, parseContentRange, rangeHeader } from "../remote/remote-source.js";
export { isPassingCode, isPassingStatus, PassingError, retryAfter } from "../remote/retry.js";
export { missingError, offlineError } from "../store.js";
export { type Bucket, type Creation, type ObjectInfo, readBody, type Upload } from "./bucket.js";
export { cloudSink } from "./cloud-sink.js";
export { cloudSource } from "./cloud-source.js";
export { cloudStore } from "./cloud-store.js";
export { parseCloudUrl } from "./cloud-url.js";
